variable "project_id" {
  description = "The Google Cloud project to deploy into."
  type        = string
  validation {
    condition     = can(regex("^[a-z][a-z0-9-]{4,28}[a-z0-9]$", var.project_id))
    error_message = "Give the project's id, such as my-project-123, not its name or number."
  }
}

variable "region" {
  description = "The region of the function, the bucket and the dataset."
  type        = string
  validation {
    condition     = can(regex("^[a-z]+-[a-z]+[0-9]+$", var.region))
    error_message = "Give one region, such as europe-west1."
  }
}

variable "customer_id" {
  description = "The Workspace customer id, from Admin console > Account > Account settings."
  type        = string
  validation {
    condition     = can(regex("^C[0-9A-Za-z]{5,}$", var.customer_id))
    error_message = "Give the real customer id, such as C01abc234. my_customer does not work for a service account."
  }
}

variable "name" {
  description = "The start of each resource's name. It cannot be changed later. A second deployment in one project needs another name and a state of its own."
  type        = string
  default     = "groupsnap"
  nullable    = false
  validation {
    condition     = can(regex("^[a-z][a-z0-9-]{4,18}[a-z0-9]$", var.name))
    error_message = "Give 6 to 20 lower-case letters, digits and hyphens."
  }
}

variable "schedule" {
  description = "When to take snapshots, in cron form."
  type        = string
  default     = "0 2 * * *"
  nullable    = false
  validation {
    condition     = can(regex("^[0-9*,/-]+( [0-9*,/-]+){2}( [0-9A-Za-z*,/-]+){2}$", var.schedule))
    error_message = "Give five cron fields, such as \"0 2 * * *\"."
  }
}

variable "time_zone" {
  description = "The time zone of the schedule."
  type        = string
  default     = "Etc/UTC"
  nullable    = false
  validation {
    condition     = can(regex("^(UTC|[A-Z][A-Za-z]+(/[A-Za-z0-9_+-]+)+)$", var.time_zone))
    error_message = "Give a name from the tz database, such as Europe/Paris."
  }
}

variable "collect" {
  description = "What to read beside groups: some of members, settings, domains, activity, users, labels, roles and iam."
  type        = set(string)
  default     = ["members"]
  nullable    = false
  validation {
    condition     = length(setsubtract(var.collect, ["members", "settings", "domains", "activity", "users", "labels", "roles", "iam"])) == 0
    error_message = "Give some of members, settings, domains, activity, users, labels, roles and iam, or [] for groups only."
  }
}

variable "iam_scope" {
  description = "Where the part iam looks for grants to groups: organizations/NUMBER, folders/NUMBER or projects/ID."
  type        = string
  default     = null
  validation {
    condition     = contains(var.collect, "iam") ? can(regex("^((organizations|folders)/[0-9]+|projects/[a-z0-9][a-z0-9.:-]*)$", var.iam_scope)) : var.iam_scope == null
    error_message = "With \"iam\" in collect, give organizations/NUMBER, folders/NUMBER or projects/ID. Without it, leave iam_scope out."
  }
}

variable "domain" {
  description = "Read only this domain's groups. It cannot change once there are snapshots."
  type        = string
  default     = null
  validation {
    condition     = var.domain == null || can(regex("^[A-Za-z0-9-]+(\\.[A-Za-z0-9-]+)+$", var.domain))
    error_message = "Give one domain, such as example.com."
  }
}

variable "internal_domains" {
  description = "Further domains whose addresses count as inside the organisation."
  type        = set(string)
  default     = []
  nullable    = false
  validation {
    condition     = alltrue([for domain in var.internal_domains : can(regex("^[A-Za-z0-9-]+(\\.[A-Za-z0-9-]+)+$", domain))])
    error_message = "Give domains, such as [\"example.org\"]."
  }
}

variable "subject" {
  description = "An admin to act as, by domain-wide delegation. Without it, the service account gets an admin role of its own."
  type        = string
  default     = null
  validation {
    condition     = var.subject == null || can(regex("^[^@\\s]+@[A-Za-z0-9.-]+$", var.subject))
    error_message = "Give the admin's address."
  }
}

variable "policy_file" {
  description = "Path of a policy file, which is deployed with the function."
  type        = string
  default     = null
  validation {
    condition     = var.policy_file == null || can(file(var.policy_file))
    error_message = "Give the path of a YAML file that exists and is saved as UTF-8."
  }
}

variable "watch_schedule" {
  description = "When to look at the policy's sensitive groups, and take a snapshot if one differs. In cron form; off by default."
  type        = string
  default     = null
  validation {
    condition     = var.watch_schedule == null || can(regex("^[0-9*,/-]+( [0-9*,/-]+){2}( [0-9A-Za-z*,/-]+){2}$", var.watch_schedule))
    error_message = "Give five cron fields, such as \"*/5 * * * *\"."
  }
  validation {
    condition     = var.watch_schedule == null || can(regex("sensitive_(groups|roles)", file(var.policy_file)))
    error_message = "Set policy_file too, and list sensitive_groups or sensitive_roles in it."
  }
}

variable "notify_secret" {
  description = "The name of a Secret Manager secret in this project that holds a webhook's URL. Never the URL itself."
  type        = string
  default     = null
  validation {
    condition     = var.notify_secret == null || can(regex("^[A-Za-z0-9_-]{1,255}$", var.notify_secret))
    error_message = "Give the secret's name, such as groupsnap-webhook, not its URL or its path."
  }
}

variable "notify_format" {
  description = "The messages' format: slack, chat or json. By default it follows from the webhook's host."
  type        = string
  default     = null
  validation {
    condition     = contains(["slack", "chat", "json"], coalesce(var.notify_format, "json"))
    error_message = "Give slack, chat or json."
  }
}

variable "reports" {
  description = "Write a page and a workbook to the archive's reports folder, monthly or quarterly. Off by default."
  type        = string
  default     = null
  validation {
    condition     = contains(["monthly", "quarterly"], coalesce(var.reports, "monthly"))
    error_message = "Give monthly or quarterly."
  }
}

variable "dashboard" {
  description = "Draw a dashboard after each snapshot, into a private bucket that readers may read."
  type        = bool
  default     = false
  nullable    = false
}

variable "rate" {
  description = "The most calls a minute to each Workspace API."
  type        = number
  default     = 2400
  nullable    = false
  validation {
    condition     = var.rate >= 1 && floor(var.rate) == var.rate
    error_message = "Give a whole number from 1."
  }
}

variable "retention_days" {
  description = "For how many days nobody can delete or replace a stored file. Files are kept after that too. 0 sets no such period."
  type        = number
  default     = 0
  nullable    = false
  validation {
    condition     = var.retention_days >= 0 && var.retention_days <= 36500 && floor(var.retention_days) == var.retention_days
    error_message = "Give whole days, from 0 to 36500."
  }
}

variable "lock_retention" {
  description = "Lock the retention period. This cannot be undone, by anyone."
  type        = bool
  default     = false
  nullable    = false
  validation {
    condition     = !var.lock_retention || var.retention_days > 0
    error_message = "Set retention_days too."
  }
}

variable "readers" {
  description = "Who may read the archive and the dataset, as user:, group: or serviceAccount: and an address."
  type        = set(string)
  default     = []
  nullable    = false
  validation {
    condition     = alltrue([for member in var.readers : can(regex("^(user|group|serviceAccount):[^@\\s]+@[^@\\s]+$", member))])
    error_message = "Write each as user:, group: or serviceAccount: and an address. The data cannot be made public."
  }
}

variable "authorized_datasets" {
  description = "Datasets, as project.dataset, whose views may read groupsnap's. Their readers need no access to groupsnap's dataset."
  type        = set(string)
  default     = []
  nullable    = false
  validation {
    condition     = alltrue([for name in var.authorized_datasets : can(regex("^[a-z][a-z0-9-]+\\.\\w+$", name))])
    error_message = "Write each as project.dataset, such as my-project.reviews."
  }
}

variable "operators" {
  description = "Who may act as the function's account, to run `groupsnap doctor` or an export from a terminal. Same form as readers."
  type        = set(string)
  default     = []
  nullable    = false
  validation {
    condition     = alltrue([for member in var.operators : can(regex("^(user|group|serviceAccount):[^@\\s]+@[^@\\s]+$", member))])
    error_message = "Write each as user:, group: or serviceAccount: and an address."
  }
}

variable "alert_emails" {
  description = "Where to send alerts. Without any, they show in the console only."
  type        = set(string)
  default     = []
  nullable    = false
  validation {
    condition     = alltrue([for email in var.alert_emails : can(regex("^[^@\\s:]+@[^@\\s]+$", email))])
    error_message = "Give plain addresses."
  }
}

variable "stale_alert" {
  description = "Whether to alert when there has been no snapshot for too long."
  type        = bool
  default     = true
  nullable    = false
}

variable "max_snapshot_age_hours" {
  description = "Alert after this long with no snapshot. By default 25 for a schedule that runs every day, and the longest gap plus 4 for one on days of the week or on one day of each month. Other schedules need it, or get no such alert. With watch_schedule there is none past 25."
  type        = number
  default     = null
  validation {
    condition     = can(regex("^[1-9][0-9]{0,3}$", coalesce(var.max_snapshot_age_hours, 1)))
    error_message = "Give whole hours, from 1 to 9999."
  }
}

variable "memory" {
  description = "The function's memory."
  type        = string
  default     = "1Gi"
  nullable    = false
  validation {
    condition     = contains(["512Mi", "1Gi", "2Gi", "4Gi"], var.memory)
    error_message = "Give 512Mi, 1Gi, 2Gi or 4Gi."
  }
}

variable "runtime" {
  description = "The function's Go runtime."
  type        = string
  default     = "go127"
  nullable    = false
  validation {
    condition     = can(regex("^go1(2[6-9]|[3-9][0-9])$", var.runtime))
    error_message = "Give go126 or later."
  }
}

variable "delete_history_on_destroy" {
  description = "Let `terraform destroy` delete the snapshots and the tables. Apply it first, then destroy."
  type        = bool
  default     = false
  nullable    = false
  validation {
    condition     = !var.delete_history_on_destroy || var.retention_days == 0
    error_message = "Files under retention cannot be deleted, so a destroy would stop half way. See \"Removing it\" in docs/deploy.md."
  }
}
