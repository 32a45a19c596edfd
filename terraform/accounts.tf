resource "google_service_account" "runtime" {
  project      = var.project_id
  account_id   = var.name
  display_name = "groupsnap: reads Workspace and writes snapshots"
  depends_on   = [google_project_service.api]
}

resource "google_service_account" "build" {
  project      = var.project_id
  account_id   = "${var.name}-build"
  display_name = "groupsnap: builds the function"
  depends_on   = [google_project_service.api]
}

resource "google_service_account" "invoker" {
  project      = var.project_id
  account_id   = "${var.name}-invoker"
  display_name = "groupsnap: Scheduler calls the function as this"
  depends_on   = [google_project_service.api]
}

# Other services can take two minutes to know a new account, and the provider does not retry a grant to it.
# So everything names the accounts through local.accounts, which is not there until the wait is over.
resource "time_sleep" "accounts" {
  create_duration = "120s"
  triggers = {
    runtime_email     = google_service_account.runtime.email
    runtime_member    = google_service_account.runtime.member
    runtime_name      = google_service_account.runtime.name
    runtime_unique_id = google_service_account.runtime.unique_id
    build_member      = google_service_account.build.member
    build_name        = google_service_account.build.name
    invoker_email     = google_service_account.invoker.email
    invoker_member    = google_service_account.invoker.member
  }
}

locals {
  accounts = time_sleep.accounts.triggers
}

# The function gets tokens with Workspace scopes by impersonating itself, so no key exists.
resource "google_service_account_iam_member" "self" {
  service_account_id = local.accounts.runtime_name
  role               = "roles/iam.serviceAccountTokenCreator"
  member             = local.accounts.runtime_member
}

resource "google_service_account_iam_member" "operator" {
  for_each           = var.operators
  service_account_id = local.accounts.runtime_name
  role               = "roles/iam.serviceAccountTokenCreator"
  member             = each.key
}

resource "google_project_iam_member" "runtime_jobs" {
  project = var.project_id
  role    = "roles/bigquery.jobUser"
  member  = local.accounts.runtime_member
}

# jobUser reads only its own jobs, and a run must see how a load by another account ended.
resource "google_project_iam_custom_role" "job_reader" {
  project = var.project_id
  # The id of a deleted role stays taken for weeks, so each deployment has its own.
  role_id     = "${replace(var.name, "-", "_")}_jobs_${local.accounts.runtime_unique_id}"
  title       = "${var.name}: read load jobs"
  permissions = ["bigquery.jobs.get"]
}

resource "google_project_iam_member" "runtime_reads_jobs" {
  project = var.project_id
  role    = google_project_iam_custom_role.job_reader.name
  member  = local.accounts.runtime_member
}

# Cloud Asset may charge its calls to the caller's project. The grant on iam_scope is in the output iam_step,
# since whoever deploys need not be an admin of the organisation.
resource "google_project_iam_member" "runtime_uses_apis" {
  count   = contains(var.collect, "iam") ? 1 : 0
  project = var.project_id
  role    = "roles/serviceusage.serviceUsageConsumer"
  member  = local.accounts.runtime_member
}
