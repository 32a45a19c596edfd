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

# The function gets tokens with Workspace scopes by impersonating itself, so no key exists.
resource "google_service_account_iam_member" "self" {
  service_account_id = google_service_account.runtime.name
  role               = "roles/iam.serviceAccountTokenCreator"
  member             = google_service_account.runtime.member
}

resource "google_service_account_iam_member" "operator" {
  for_each           = var.operators
  service_account_id = google_service_account.runtime.name
  role               = "roles/iam.serviceAccountTokenCreator"
  member             = each.key
}

resource "google_project_iam_member" "runtime_jobs" {
  project = var.project_id
  role    = "roles/bigquery.jobUser"
  member  = google_service_account.runtime.member
}
