module "groupsnap" {
  source = "./.."

  project_id                = var.project_id
  region                    = var.region
  customer_id               = var.customer_id
  name                      = var.name
  schedule                  = var.schedule
  time_zone                 = var.time_zone
  collect                   = var.collect
  iam_scope                 = var.iam_scope
  domain                    = var.domain
  internal_domains          = var.internal_domains
  subject                   = var.subject
  policy_file               = var.policy_file
  watch_schedule            = var.watch_schedule
  notify_secret             = var.notify_secret
  notify_format             = var.notify_format
  reports                   = var.reports
  dashboard                 = var.dashboard
  rate                      = var.rate
  retention_days            = var.retention_days
  lock_retention            = var.lock_retention
  readers                   = var.readers
  authorized_datasets       = var.authorized_datasets
  operators                 = var.operators
  alert_emails              = var.alert_emails
  stale_alert               = var.stale_alert
  max_snapshot_age_hours    = var.max_snapshot_age_hours
  memory                    = var.memory
  runtime                   = var.runtime
  delete_history_on_destroy = var.delete_history_on_destroy
}

output "admin_console_step" {
  value = module.groupsnap.admin_console_step
}

output "iam_step" {
  value = module.groupsnap.iam_step
}

output "reports_url" {
  value = module.groupsnap.reports_url
}

output "run_now" {
  value = module.groupsnap.run_now
}

output "doctor" {
  value = module.groupsnap.doctor
}

output "stale_alert" {
  value = module.groupsnap.stale_alert
}

output "run_log_filter" {
  value = module.groupsnap.run_log_filter
}

output "dashboard_url" {
  value = module.groupsnap.dashboard_url
}

output "dashboard_page_url" {
  value = module.groupsnap.dashboard_page_url
}

output "shell_settings" {
  value = module.groupsnap.shell_settings
}

output "archive" {
  value = module.groupsnap.archive
}

output "dataset" {
  value = module.groupsnap.dataset
}

output "service_account" {
  value = module.groupsnap.service_account
}
