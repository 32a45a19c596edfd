resource "google_project_service" "api" {
  for_each = toset(concat([
    "admin", "artifactregistry", "bigquery", "cloudbuild", "cloudfunctions", "cloudresourcemanager",
    "cloudscheduler", "iam", "iamcredentials", "logging", "monitoring", "run", "storage",
  ], contains(var.collect, "settings") ? ["groupssettings"] : []))

  project = var.project_id
  service = "${each.key}.googleapis.com"
  # Other things in the project may use them.
  disable_on_destroy = false
}
