# The archive's files cannot be replaced, so the pages have a bucket of their own. Each run writes them anew.
resource "google_storage_bucket" "dashboard" {
  count                       = var.dashboard ? 1 : 0
  project                     = var.project_id
  name                        = "${var.project_id}-${var.name}-dashboard"
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = true
  depends_on                  = [google_project_service.api]
}

resource "google_storage_bucket_iam_binding" "dashboard_no_project_viewers" {
  for_each = toset(var.dashboard ? ["legacyBucketReader", "legacyObjectReader"] : [])
  bucket   = google_storage_bucket.dashboard[0].name
  role     = "roles/storage.${each.key}"
  members  = []
}

resource "google_storage_bucket_iam_member" "dashboard_runtime" {
  count  = var.dashboard ? 1 : 0
  bucket = google_storage_bucket.dashboard[0].name
  role   = "roles/storage.objectUser"
  member = local.accounts.runtime_member
}

resource "google_storage_bucket_iam_member" "dashboard_reader" {
  for_each = toset(var.dashboard ? var.readers : [])
  bucket   = google_storage_bucket.dashboard[0].name
  role     = "roles/storage.objectViewer"
  member   = each.key
}
