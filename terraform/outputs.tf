locals {
  scope_names = { settings = "apps.groups.settings", domains = "admin.directory.domain.readonly", activity = "admin.reports.audit.readonly" }
  scopes = [
    for scope in concat(["admin.directory.group.readonly"], [for part, name in local.scope_names : name if contains(var.collect, part)]) :
    "https://www.googleapis.com/auth/${scope}"
  ]
  privileges = [for part, name in { domains = "Domain Management", activity = "Reports" } : name if contains(var.collect, part)]
  roles      = "the Groups Reader role${length(local.privileges) == 0 ? "" : ", and a custom role with these privileges: ${join(", ", local.privileges)}"}"

  role_step       = <<-TEXT
    As a super admin, open https://admin.google.com/ac/roles and, under Admins > Assign service accounts, give
      ${local.accounts.runtime_email}
    ${local.roles}.
  TEXT
  delegation_step = <<-TEXT
    As a super admin, open https://admin.google.com/ac/owl/domainwidedelegation and add the client id
      ${local.accounts.runtime_unique_id}
    with the scopes
      ${join(",", local.scopes)}
    ${coalesce(var.subject, "The subject")} needs ${local.roles}.
  TEXT
}

output "admin_console_step" {
  description = "The one step that Terraform cannot do."
  value       = var.subject == null ? local.role_step : local.delegation_step
}

output "run_now" {
  description = "The command that takes a snapshot now."
  value       = "gcloud scheduler jobs run ${google_cloud_scheduler_job.export.name} --project ${var.project_id} --location ${var.region}"
}

output "doctor" {
  description = "The command that has the function check its own set-up. An owner of the project may run it."
  value       = "curl -sS -d '' -H \"Authorization: Bearer $(gcloud auth print-identity-token)\" '${google_cloudfunctions2_function.export.service_config[0].uri}?doctor=1'"
}

output "stale_alert" {
  description = "When the alert for missing snapshots fires, or why there is none."
  value = (
    local.alert_on_age ? "It fires after ${local.max_age_hours} hours with no snapshot." :
    var.stale_alert ? "There is none, since the longest gap in this schedule cannot be worked out. Set max_snapshot_age_hours to get it." :
    "There is none, since stale_alert is false."
  )
}

output "run_log_filter" {
  description = "The Cloud Logging filter for the line that each run ends with."
  value       = "${local.our_logs} AND jsonPayload.event=\"run\""
}

output "dashboard_url" {
  description = "Opens a new Data Studio report on the daily totals, once there is a snapshot."
  value       = "https://datastudio.google.com/reporting/create?ds.connector=bigQuery&ds.type=TABLE&ds.projectId=${var.project_id}&ds.datasetId=${google_bigquery_dataset.history.dataset_id}&ds.tableId=daily_totals"
}

output "shell_settings" {
  description = "The function's settings as shell commands, for `groupsnap doctor` and the history commands."
  value = join("\n", [
    for name, value in local.settings : "export ${name}='${replace(value, "'", "'\\''")}'" if value != null && name != "GROUPSNAP_POLICY"
  ])
}

output "archive" {
  description = "The archive's location."
  value       = local.settings.GROUPSNAP_ARCHIVE
}

output "dataset" {
  description = "The BigQuery dataset, as project.dataset."
  value       = local.settings.GROUPSNAP_BIGQUERY
}

output "service_account" {
  description = "The account that reads Workspace."
  value       = local.accounts.runtime_email
}
