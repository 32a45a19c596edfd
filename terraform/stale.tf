locals {
  cron          = split(" ", upper(var.schedule))
  every_day     = contains(["*", "*/1", "1-31"], local.cron[2])
  every_month   = contains(["*", "*/1", "1-12"], local.cron[3])
  weekday_names = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]

  # The days of the week as numbers, from a list of days and ranges. Empty for any other form.
  weekday_ranges = [for item in split(",", local.cron[4] == "*" ? "0-6" : local.cron[4]) : [
    for day in split("-", item) : try(index(local.weekday_names, day), tonumber(day), null)
  ]]
  weekdays = try(flatten([for ends in local.weekday_ranges : range(ends[0], reverse(ends)[0] + 1, 1)]), [])

  # The most days from one run to the next, or null where that cannot be worked out.
  gap_days = (
    !local.every_month ? null :
    local.every_day ? try(max([for day in local.weekdays : min([for next in local.weekdays : (next - day + 13) % 7 + 1]...)]...), null) :
    local.cron[4] == "*" && can(regex("^(0?[1-9]|1[0-9]|2[0-8])$", local.cron[2])) ? 31 : null
  )

  # Looking back over 25 hours may need a preview feature, so a daily schedule gets only one hour's slack.
  # A longer one gets the four hours that a run and its retries can take.
  max_age_hours = try(coalesce(var.max_snapshot_age_hours, local.gap_days == null ? null : local.gap_days == 1 ? 25 : 24 * local.gap_days + 4), null)

  # With looks, only a log-based metric tells the regular runs apart, and PromQL sees just 25 hours of one.
  beyond_log_metric = var.watch_schedule != null && coalesce(local.max_age_hours, 0) > 25
  alert_on_age      = var.stale_alert && local.max_age_hours != null && !local.beyond_log_metric

  # The further an alert looks back, the less often Google lets it be evaluated.
  look_back_days = coalesce(local.max_age_hours, 0) / 24
  evaluation_hours = (
    local.look_back_days > 93 ? 12 :
    local.look_back_days > 32 ? 6 :
    local.look_back_days > 16 ? 2 :
    local.look_back_days > 8 ? 1 : 0.5
  )

  # The function answers 200 only when a snapshot is committed and loaded, or to a look.
  good_runs = (
    var.watch_schedule == null ?
    "run_googleapis_com:request_count{monitored_resource=\"cloud_run_revision\",service_name=\"${var.name}\",response_code=\"200\"}" :
    "logging_googleapis_com:user_${google_logging_metric.regular_snapshots[0].name}{monitored_resource=\"cloud_run_revision\"}"
  )
}

resource "google_logging_metric" "regular_snapshots" {
  count       = var.watch_schedule == null ? 0 : 1
  project     = var.project_id
  name        = "${replace(var.name, "-", "_")}_regular_snapshots"
  description = "Runs that committed a snapshot, without looks."
  filter      = "${local.regular_runs} AND jsonPayload.outcome=(\"complete\" OR \"incomplete\" OR \"accepted\")"
  depends_on  = [google_project_service.api]
}

moved {
  from = google_monitoring_alert_policy.stale
  to   = google_monitoring_alert_policy.stale[0]
}

# An absence condition waits 23.5 hours at most, and only for a metric that has had data.
# PromQL looks further back, and vector(0) makes it fire for a job that never ran.
resource "google_monitoring_alert_policy" "stale" {
  count                 = local.alert_on_age ? 1 : 0
  project               = var.project_id
  display_name          = "${var.name}: no snapshot for ${local.max_age_hours} hours"
  combiner              = "OR"
  notification_channels = [for channel in google_monitoring_notification_channel.email : channel.id]

  conditions {
    display_name = "no successful run"
    condition_prometheus_query_language {
      query                     = "(sum(increase(${local.good_runs}[${local.max_age_hours}h])) or vector(0)) == 0"
      duration                  = "0s"
      evaluation_interval       = "${local.evaluation_hours * 3600}s"
      disable_metric_validation = true
    }
  }

  documentation {
    content = "Check that the Scheduler job is enabled, read its last result, and run it once by hand."
  }

  depends_on = [google_project_service.api]
}
