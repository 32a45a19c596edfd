resource "google_storage_bucket" "archive" {
  project                     = var.project_id
  name                        = "${var.project_id}-${var.name}-archive"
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
    # A bucket cannot move. Keeping its stored location in the plan lets the check below see a new region.
    ignore_changes = [location]
    postcondition {
      condition     = lower(self.location) == var.region
      error_message = "The archive is in ${lower(self.location)}, and cannot move. Set region back to that; for another region, deploy again under another name."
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
