locals {
  archive_name = "${var.project_id}-${var.name}-archive"
  deploy_twice = "A second deployment needs a Terraform state of its own: see \"Deploying twice\" in docs/deploy.md."
}

resource "google_storage_bucket" "archive" {
  project                     = var.project_id
  name                        = local.archive_name
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = var.delete_history_on_destroy

  soft_delete_policy {
    retention_duration_seconds = 30 * 86400
  }

  dynamic "retention_policy" {
    for_each = var.retention_days > 0 ? [var.retention_days] : []
    content {
      retention_period = retention_policy.value * 86400
      is_locked        = var.lock_retention
    }
  }

  lifecycle {
    # A bucket cannot move or be renamed. Keeping what is stored in the plan lets the checks below refuse
    # the change, before the function, the job and the grants are destroyed for it.
    ignore_changes = [location, name, project]
    postcondition {
      condition     = lower(self.location) == var.region
      error_message = "The archive is in ${lower(self.location)}, and cannot move. Set region back to that. ${local.deploy_twice}"
    }
    postcondition {
      condition     = self.name == local.archive_name && self.project == var.project_id
      error_message = "The archive is ${self.name} in ${self.project}, and cannot be renamed or moved. Set name and project_id back. ${local.deploy_twice}"
    }
  }

  # The bucket is destroyed first, so that the dataset stays if the bucket refuses.
  depends_on = [google_project_service.api, google_bigquery_dataset.history]
}

# A new bucket lets every viewer of the project read it. Replacing its whole policy
# would end that too, but would lock the project's owners out on destroy.
resource "google_storage_bucket_iam_binding" "no_project_viewers" {
  for_each = toset(["legacyBucketReader", "legacyObjectReader"])
  bucket   = google_storage_bucket.archive.name
  role     = "roles/storage.${each.key}"
  members  = []
}

# The function cannot delete or replace anything.
resource "google_storage_bucket_iam_member" "runtime" {
  for_each = toset(["objectCreator", "objectViewer"])
  bucket   = google_storage_bucket.archive.name
  role     = "roles/storage.${each.key}"
  member   = local.accounts.runtime_member
}

resource "google_storage_bucket_iam_member" "reader" {
  for_each = var.readers
  bucket   = google_storage_bucket.archive.name
  role     = "roles/storage.objectViewer"
  member   = each.key
}
