locals {
  part_apis = { settings = "groupssettings", labels = "cloudidentity", iam = "cloudasset" }
}

resource "google_project_service" "api" {
  for_each = toset(concat(
    [
      "admin", "artifactregistry", "bigquery", "cloudbuild", "cloudfunctions", "cloudresourcemanager",
      "cloudscheduler", "iam", "iamcredentials", "logging", "monitoring", "run", "storage",
    ],
    [for part, api in local.part_apis : api if contains(var.collect, part)],
    var.notify_secret == null ? [] : ["secretmanager"],
  ))

  project = var.project_id
  service = "${each.key}.googleapis.com"
  # Other things in the project may use them.
  disable_on_destroy = false
}
