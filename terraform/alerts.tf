locals {
  our_logs = "resource.type=\"cloud_run_revision\" AND resource.labels.service_name=\"${var.name}\""

  log_alerts = {
    failed = {
      title = "a run failed"
      # A crash or a timeout leaves no summary line, only a status. 503 is a long run that goes on.
      filter = "(jsonPayload.outcome=\"failed\" OR (httpRequest.status>=500 AND httpRequest.status!=503) OR textPayload:\"Memory limit\")"
      advice = "The log entry gives the cause and the fix. Scheduler retries five times."
    }
    incomplete = {
      title  = "a snapshot is incomplete"
      filter = "jsonPayload.outcome=\"incomplete\""
      advice = "The log entry says what could not be read. Its last known state was kept."
    }
    sensitive = {
      title  = "a sensitive group changed"
      filter = "jsonPayload.event=\"sensitive_change\""
      advice = "The log entry names the group and the snapshot. See the changes with `groupsnap changes --at SNAPSHOT --group GROUP`."
    }
  }

  # A day, a week or a month, and the four hours that a run and its retries can take.
  cron          = split(" ", var.schedule)
  max_age_hours = coalesce(var.max_snapshot_age_hours, 4 + (local.cron[2] != "*" ? 744 : local.cron[4] != "*" ? 168 : 24))
}

resource "google_monitoring_notification_channel" "email" {
  for_each     = var.alert_emails
  project      = var.project_id
  display_name = "${var.name}: ${each.key}"
  type         = "email"
  labels       = { email_address = each.key }
  depends_on   = [google_project_service.api]
}

resource "google_monitoring_alert_policy" "log" {
  for_each              = local.log_alerts
  project               = var.project_id
  display_name          = "${var.name}: ${each.value.title}"
  combiner              = "OR"
  notification_channels = [for channel in google_monitoring_notification_channel.email : channel.id]

  conditions {
    display_name = each.value.title
    condition_matched_log {
      filter = "${local.our_logs} AND ${each.value.filter}"
    }
  }

  alert_strategy {
    auto_close = "1800s"
    notification_rate_limit {
      period = "300s"
    }
  }

  documentation {
    content = each.value.advice
  }

  depends_on = [google_project_service.api]
}

# An absence condition waits 23.5 hours at most, and only for a metric that has had data.
# PromQL looks further back, and vector(0) makes it fire for a job that never ran.
# The function answers 200 only when a snapshot is committed and loaded.
resource "google_monitoring_alert_policy" "stale" {
  project               = var.project_id
  display_name          = "${var.name}: no snapshot for ${local.max_age_hours} hours"
  combiner              = "OR"
  notification_channels = [for channel in google_monitoring_notification_channel.email : channel.id]

  conditions {
    display_name = "no successful run"
    condition_prometheus_query_language {
      query                     = "(sum(increase(run_googleapis_com:request_count{monitored_resource=\"cloud_run_revision\",service_name=\"${var.name}\",response_code=\"200\"}[${local.max_age_hours}h])) or vector(0)) == 0"
      duration                  = "0s"
      evaluation_interval       = "1800s"
      disable_metric_validation = true
    }
  }

  documentation {
    content = "Check that the Scheduler job is enabled, read its last result, and run it once by hand."
  }

  depends_on = [google_project_service.api]
}
