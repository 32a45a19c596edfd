locals {
  our_logs       = "resource.type=\"cloud_run_revision\" AND resource.labels.service_name=\"${var.name}\""
  scheduler_logs = "resource.type=\"cloud_scheduler_job\" AND resource.labels.job_id=(\"${var.name}\" OR \"${var.name}-watch\")"
  regular_runs   = "${local.our_logs} AND jsonPayload.event=\"run\" AND NOT jsonPayload.if_changed=true"

  failures = [
    "jsonPayload.outcome=\"failed\"",
    "jsonPayload.event=\"out_of_attempts\"",
    "jsonPayload.event=\"terminated\"",
    # A crash or a timeout leaves no summary line, only a status.
    "(httpRequest.status>=500 AND httpRequest.status!=503)",
    # A paused run answers 503 too. Only when the answer is Cloud Run's own does its request log give a text.
    "(httpRequest.status=503 AND textPayload:*)",
    "textPayload:\"Memory limit\"",
  ]

  can_happen = {
    undelivered = var.notify_secret != null || var.reports != null
    unrecorded  = var.watch_schedule != null
    unread      = var.watch_schedule != null
    unmatched   = var.policy_file != null
    unchecked   = var.policy_file != null
  }

  log_alerts = { for name, alert in local.all_log_alerts : name => alert if lookup(local.can_happen, name, true) }
  all_log_alerts = {
    failed = {
      title  = "a run failed"
      filter = "${local.our_logs} AND (${join(" OR ", local.failures)})"
      labels = null
      advice = "The log entry gives the cause and the fix. Scheduler retries five times."
    }
    unreachable = {
      title  = "Scheduler cannot call the function"
      filter = "${local.scheduler_logs} AND (httpRequest.status=(401 OR 403 OR 404) OR jsonPayload.status=(\"UNAUTHENTICATED\" OR \"PERMISSION_DENIED\" OR \"NOT_FOUND\"))"
      labels = null
      advice = "The function, or Scheduler's permission to call it, is gone. Run `terraform apply`."
    }
    incomplete = {
      title  = "a snapshot is incomplete"
      filter = "${local.our_logs} AND jsonPayload.outcome=\"incomplete\""
      labels = null
      advice = "The log entry says what could not be read. Its last known state was kept."
    }
    undelivered = {
      title  = "a message or a report is held up"
      filter = "${local.our_logs} AND (jsonPayload.event=\"message_failed\" OR jsonPayload.event=\"report_failed\")"
      labels = null
      advice = "The log entry gives the cause. The snapshot is safe, and a later run tries again."
    }
    outdated = {
      title  = "a BigQuery view or the dashboard is out of date"
      filter = "${local.our_logs} AND (jsonPayload.event=\"view_refused\" OR jsonPayload.event=\"access_stale\" OR jsonPayload.event=\"dashboard_failed\")"
      labels = null
      advice = "The log entry names it, and gives the cause. The snapshot is safe and loaded, and the next run tries again."
    }
    sensitive = {
      title  = "a sensitive group changed"
      filter = "${local.our_logs} AND jsonPayload.event=\"sensitive_snapshot\""
      # Each label's value is one alert, and Google opens two a minute at most. So one entry names all the groups.
      labels = { groups = "EXTRACT(jsonPayload.message)", snapshot = "EXTRACT(jsonPayload.snapshot)" }
      advice = "See the changes with `groupsnap changes --at $${log.extracted_label.snapshot}`."
    }
    unrecorded = {
      title  = "a look saw changes that no snapshot has recorded"
      filter = "${local.our_logs} AND jsonPayload.event=\"sensitive_unrecorded\""
      labels = null
      advice = "The log entry lists them. They are not in the archive, so check the groups in the Admin console."
    }
    unread = {
      title = "looks cannot read a watched group"
      # Each such look logs the event. Only the one that finds it has lasted an hour sets alert.
      filter = "${local.our_logs} AND jsonPayload.alert=true AND jsonPayload.event=\"look_unread\""
      labels = null
      advice = "A change to it could go unseen. The log entry gives the cause: mend it, or list it under accepted_problems in the policy."
    }
    unmatched = {
      title  = "a line of the policy matches nothing"
      filter = "${local.our_logs} AND jsonPayload.event=\"policy_unmatched\""
      labels = null
      advice = "The log entry names the line, which protects nothing as it is. Correct or remove it, and run `terraform apply`."
    }
    unchecked = {
      title  = "separation of duties was not checked in full"
      filter = "${local.our_logs} AND jsonPayload.event=\"duties_unchecked\""
      labels = null
      advice = "A conflict could go unseen. The log entry says what the snapshot lacks: mend that, or change the policy's separation_of_duties."
    }
  }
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
      filter           = each.value.filter
      label_extractors = each.value.labels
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
