# Set these in terraform.tfvars. ../variables.tf describes each option, and gives the default that null stands for.

variable "project_id" {
  description = "The Google Cloud project to deploy into."
  type        = string
}

variable "region" {
  description = "The region of the function, the bucket and the dataset."
  type        = string
}

variable "customer_id" {
  description = "The Workspace customer id, from Admin console > Account > Account settings."
  type        = string
}

variable "alert_emails" {
  description = "Who hears of a failed run, such as [\"it@example.com\"]. With [], nobody does."
  type        = set(string)
}

variable "name" {
  type    = string
  default = null
}

variable "schedule" {
  type    = string
  default = null
}

variable "time_zone" {
  type    = string
  default = null
}

variable "collect" {
  type    = set(string)
  default = null
}

variable "iam_scope" {
  type    = string
  default = null
}

variable "domain" {
  type    = string
  default = null
}

variable "internal_domains" {
  type    = set(string)
  default = null
}

variable "subject" {
  type    = string
  default = null
}

variable "policy_file" {
  type    = string
  default = null
}

variable "watch_schedule" {
  type    = string
  default = null
}

variable "notify_secret" {
  type    = string
  default = null
}

variable "notify_format" {
  type    = string
  default = null
}

variable "reports" {
  type    = string
  default = null
}

variable "dashboard" {
  type    = bool
  default = null
}

variable "rate" {
  type    = number
  default = null
}

variable "retention_days" {
  type    = number
  default = null
}

variable "lock_retention" {
  type    = bool
  default = null
}

variable "readers" {
  type    = set(string)
  default = null
}

variable "authorized_datasets" {
  type    = set(string)
  default = null
}

variable "operators" {
  type    = set(string)
  default = null
}

variable "stale_alert" {
  type    = bool
  default = null
}

variable "max_snapshot_age_hours" {
  type    = number
  default = null
}

variable "memory" {
  type    = string
  default = null
}

variable "runtime" {
  type    = string
  default = null
}

variable "delete_history_on_destroy" {
  type    = bool
  default = null
}
