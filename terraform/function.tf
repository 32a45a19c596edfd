locals {
  # The longest that Scheduler waits. The run ends sooner, so that it can save its work and answer.
  deadline_seconds = 1800
  run_seconds      = local.deadline_seconds - 120

  settings = {
    GROUPSNAP_ARCHIVE           = "gs://${google_storage_bucket.archive.name}"
    GROUPSNAP_BIGQUERY          = "${var.project_id}.${google_bigquery_dataset.history.dataset_id}"
    GROUPSNAP_BIGQUERY_LOCATION = var.region
    GROUPSNAP_DASHBOARD         = var.dashboard ? "gs://${google_storage_bucket.dashboard[0].name}" : null
    GROUPSNAP_CUSTOMER          = var.customer_id
    GROUPSNAP_DOMAIN            = var.domain
    GROUPSNAP_SERVICE_ACCOUNT   = local.accounts.runtime_email
    GROUPSNAP_SUBJECT           = var.subject
    GROUPSNAP_COLLECT           = coalesce(join(",", var.collect), "none")
    GROUPSNAP_IAM_SCOPE         = var.iam_scope
    GROUPSNAP_INTERNAL_DOMAIN   = length(var.internal_domains) == 0 ? null : join(",", var.internal_domains)
    GROUPSNAP_POLICY            = var.policy_file == null ? null : "policy.yaml"
    GROUPSNAP_NOTIFY_FORMAT     = var.notify_format
    GROUPSNAP_REPORTS           = var.reports
    GROUPSNAP_RATE              = tostring(var.rate)
    GROUPSNAP_TIMEOUT           = "${local.run_seconds}s"
  }

  # Go keeps its heap under this, and a run leaves out a report that would not fit. A fifth is left for the rest.
  memory_limit = { GOMEMLIMIT = "${ { "512Mi" = 400, "1Gi" = 800, "2Gi" = 1600, "4Gi" = 3200 }[var.memory]}MiB" }
}

resource "google_cloudfunctions2_function" "export" {
  project     = var.project_id
  location    = var.region
  name        = var.name
  description = "Takes a snapshot of the Workspace groups."

  build_config {
    runtime           = var.runtime
    entry_point       = "Export"
    service_account   = local.accounts.build_name
    docker_repository = google_artifact_registry_repository.images.id
    environment_variables = {
      GOOGLE_GOLDFLAGS = "-X github.com/groupsnap/groupsnap/export.version=source-${substr(local.source_hash, 0, 12)}"
    }
    source {
      storage_source {
        bucket = google_storage_bucket.source.name
        object = google_storage_bucket_object.source.name
        # Left out, it stays at that of the first zip.
        generation = google_storage_bucket_object.source.generation
      }
    }
  }

  service_config {
    service_account_email = local.accounts.runtime_email
    timeout_seconds       = local.deadline_seconds
    available_memory      = var.memory
    available_cpu         = "1"
    max_instance_count    = 1
    # A look must get its answer during a long snapshot, not wait in a queue.
    max_instance_request_concurrency = var.watch_schedule == null ? 1 : 4
    environment_variables            = merge(local.memory_limit, { for name, value in local.settings : name => value if value != null })

    dynamic "secret_environment_variables" {
      for_each = var.notify_secret == null ? [] : [var.notify_secret]
      content {
        key        = "GROUPSNAP_NOTIFY"
        project_id = var.project_id
        secret     = secret_environment_variables.value
        version    = "latest"
      }
    }
  }

  depends_on = [time_sleep.grants, time_sleep.webhook]
}

resource "google_cloud_run_service_iam_member" "invoker" {
  project  = var.project_id
  location = var.region
  service  = google_cloudfunctions2_function.export.name
  role     = "roles/run.invoker"
  member   = local.accounts.invoker_member

  # A new function of the same name starts with no invoker.
  lifecycle {
    replace_triggered_by = [google_cloudfunctions2_function.export.id]
  }
}
