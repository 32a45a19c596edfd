resource "google_cloud_scheduler_job" "export" {
  project          = var.project_id
  region           = var.region
  name             = var.name
  schedule         = var.schedule
  time_zone        = var.time_zone
  attempt_deadline = "${local.deadline_seconds}s"

  # Each retry goes on from saved work. All six attempts fit in the four hours for which that is kept.
  retry_config {
    retry_count          = 5
    min_backoff_duration = "60s"
    max_backoff_duration = "300s"
  }

  http_target {
    http_method = "POST"
    uri         = google_cloudfunctions2_function.export.service_config[0].uri
    oidc_token {
      service_account_email = local.accounts.invoker_email
      audience              = google_cloudfunctions2_function.export.service_config[0].uri
    }
  }

  depends_on = [
    google_cloud_run_service_iam_member.invoker,
    google_project_iam_member.runtime_jobs,
    google_service_account_iam_member.self,
    google_storage_bucket_iam_member.dashboard_runtime,
    google_storage_bucket_iam_member.runtime,
  ]
}

# It has no retries: the next look is one. The deadline is for the snapshot that a look may go on to.
resource "google_cloud_scheduler_job" "watch" {
  count            = var.watch_schedule == null ? 0 : 1
  project          = var.project_id
  region           = var.region
  name             = "${var.name}-watch"
  schedule         = var.watch_schedule
  time_zone        = var.time_zone
  attempt_deadline = "${local.deadline_seconds}s"

  http_target {
    http_method = "POST"
    uri         = "${google_cloudfunctions2_function.export.service_config[0].uri}/?if_changed=1"
    oidc_token {
      service_account_email = local.accounts.invoker_email
      audience              = google_cloudfunctions2_function.export.service_config[0].uri
    }
  }

  depends_on = [google_cloud_scheduler_job.export]
}
