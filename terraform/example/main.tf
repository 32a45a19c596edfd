variable "project_id" {
  description = "The Google Cloud project to deploy into."
  type        = string
}

variable "region" {
  description = "A region, such as europe-west1."
  type        = string
}

variable "customer_id" {
  description = "The Workspace customer id, from Admin console > Account > Account settings."
  type        = string
}

module "groupsnap" {
  source = "./.."

  project_id  = var.project_id
  region      = var.region
  customer_id = var.customer_id

  # ../variables.tf describes every option. The usual ones:
  # collect        = ["members", "settings", "domains", "activity"]
  # alert_emails   = ["it@example.com"]
  # readers        = ["group:auditors@example.com"]
  # operators      = ["user:you@example.com"]
  # retention_days = 2555
}

output "admin_console_step" {
  value = module.groupsnap.admin_console_step
}

output "run_now" {
  value = module.groupsnap.run_now
}

output "dashboard_url" {
  value = module.groupsnap.dashboard_url
}

output "shell_settings" {
  value = module.groupsnap.shell_settings
}
