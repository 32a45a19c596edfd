# Terraform never reads the secret, so the webhook's URL stays out of its state.
resource "google_secret_manager_secret_iam_member" "webhook" {
  count      = var.notify_secret == null ? 0 : 1
  project    = var.project_id
  secret_id  = var.notify_secret
  role       = "roles/secretmanager.secretAccessor"
  member     = local.accounts.runtime_member
  depends_on = [google_project_service.api]
}

# Cloud Run refuses a revision that cannot read its secrets yet.
resource "time_sleep" "webhook" {
  count           = var.notify_secret == null ? 0 : 1
  create_duration = "90s"
  triggers        = { grant = google_secret_manager_secret_iam_member.webhook[0].id }
}
