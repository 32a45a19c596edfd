locals {
  scope_names = {
    settings = "apps.groups.settings"
    domains  = "admin.directory.domain.readonly"
    activity = "admin.reports.audit.readonly"
    users    = "admin.directory.user.readonly"
    labels   = "cloud-identity.groups.readonly"
    roles    = "admin.directory.rolemanagement.readonly"
  }
  scopes = [
    for scope in concat(["admin.directory.group.readonly"], [for part, name in local.scope_names : name if contains(var.collect, part)]) :
    "https://www.googleapis.com/auth/${scope}"
  ]
  privilege_names = { domains = "Domain Management", activity = "Reports, Audit and Investigation > View", users = "Users > Read" }
  privileges      = [for part, name in local.privilege_names : name if contains(var.collect, part)]
  roles           = "the Groups Reader role${length(local.privileges) == 0 ? "" : ", and a custom role with these privileges: ${join(", ", local.privileges)}"}"
  roles_note      = !contains(var.collect, "roles") ? "" : <<-TEXT
    Google names no privilege for listing admin roles, and may allow it to a super admin only.
    If `doctor` is refused there, take "roles" out of collect, or set subject to a super admin.
    With "settings", that admin also gets the settings scope, which can change groups. groupsnap only reads.
  TEXT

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
  description = "The step in the Admin console, which Terraform cannot do."
  value       = "${var.subject == null ? local.role_step : local.delegation_step}${local.roles_note}"
}

output "iam_step" {
  description = "With the part iam, the command with which an admin of iam_scope lets the function read its grants."
  value = var.iam_scope == null ? null : join(" ", [
    "gcloud", replace(dirname(var.iam_scope), "folders", "resource-manager folders"), "add-iam-policy-binding", basename(var.iam_scope),
    "--member", local.accounts.runtime_member, "--role roles/cloudasset.viewer --condition None",
  ])
}

output "reports_url" {
  description = "With reports, the folder in which readers find them."
  value       = var.reports == null ? null : "https://console.cloud.google.com/storage/browser/${google_storage_bucket.archive.name}/reports"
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
    var.stale_alert && local.beyond_log_metric ? "There is none, since with watch_schedule it can look back only 25 hours. Take a snapshot every day to get it." :
    var.stale_alert ? "There is none, since the longest gap in this schedule cannot be worked out. Set max_snapshot_age_hours to get it." :
    "There is none, since stale_alert is false."
  )
}

output "run_log_filter" {
  description = "The Cloud Logging filter for the line that each run, other than a look, ends with."
  value       = local.regular_runs
}

output "dashboard_url" {
  description = "Opens a new Data Studio report on the daily totals, once there is a snapshot."
  value       = "https://datastudio.google.com/reporting/create?ds.connector=bigQuery&ds.type=TABLE&ds.projectId=${var.project_id}&ds.datasetId=${google_bigquery_dataset.history.dataset_id}&ds.tableId=daily_totals"
}

output "dashboard_page_url" {
  description = "With dashboard, its page, once there is a snapshot. It asks readers to sign in."
  value       = var.dashboard ? "https://storage.cloud.google.com/${google_storage_bucket.dashboard[0].name}/index.html" : null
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
