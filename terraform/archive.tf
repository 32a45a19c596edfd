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

  depends_on = [google_project_service.api]
}

# This replaces the bucket's whole policy: by default every viewer of the project could read it.
# The function cannot delete or replace anything.
resource "google_storage_bucket_iam_policy" "archive" {
  bucket = google_storage_bucket.archive.name
  policy_data = jsonencode({
    bindings = [
      { role = "roles/storage.admin", members = ["projectOwner:${var.project_id}"] },
      { role = "roles/storage.objectCreator", members = [google_service_account.runtime.member] },
      { role = "roles/storage.objectViewer", members = sort(setunion(var.readers, [google_service_account.runtime.member])) },
    ]
  })
}
