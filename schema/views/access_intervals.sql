-- One row for each unbroken stretch of direct membership, as `groupsnap access --direct` gives it: timed by the audit log where it can be, and else bounded by snapshots.
WITH loaded AS (
  SELECT snapshot, snapshot_time, finished_at, members_rows IS NOT NULL AS has_members FROM `${dataset}.snapshots`
),
member_rows AS (
  SELECT m.*, IF(m.member_id = '', m.email, m.member_id) AS member_key
  FROM `${dataset}.members` AS m JOIN loaded USING (snapshot)
),
group_rows AS (
  SELECT g.* FROM `${dataset}.groups` AS g JOIN loaded USING (snapshot)
),
member_changes AS (
  SELECT c.kind, c.group_id, IF(c.member_id = '', c.member_email, c.member_id) AS member_key, c.since, c.snapshot_time
  FROM `${dataset}.changes` AS c JOIN loaded USING (snapshot)
  WHERE c.kind IN ('member_added', 'member_removed')
),
-- Every address that a snapshot showed with an id.
sighted AS (
  SELECT group_id AS party, address, 'GROUP' AS type, read_at, IF(address = email, 0, 2) AS preference
  FROM group_rows, UNNEST(ARRAY_CONCAT([email], aliases)) AS address
  UNION ALL
  SELECT member_key, email, type, read_at, 1 FROM member_rows
),
named_events AS (
  SELECT
    e.event_id, e.event_time, e.actor, e.name, e.group_key, e.member_key,
    COALESCE(JSON_VALUE(e.parameters, '$.NEW_VALUE'), JSON_VALUE(e.parameters, '$.member_role'), JSON_VALUE(e.parameters, '$.new_value')) AS new_value,
    LOWER(COALESCE(JSON_VALUE(e.parameters, '$.OLD_VALUE'), JSON_VALUE(e.parameters, '$.old_value'), '')) AS old_value,
    CASE
      WHEN e.name IN ('CREATE_GROUP', 'create_group') THEN 'created'
      WHEN e.name IN ('DELETE_GROUP', 'delete_group', 'DELETE_USER') THEN 'deleted'
      WHEN e.name IN ('CHANGE_GROUP_EMAIL', 'RENAME_USER') OR JSON_VALUE(e.parameters, '$.info_setting') = 'group_email' THEN 'renamed'
      WHEN e.name IN ('ADD_GROUP_MEMBER', 'add_user', 'add_member', 'approve_join_request', 'join', 'join_via_mail', 'accept_invitation') THEN 'added'
      WHEN e.name IN ('REMOVE_GROUP_MEMBER', 'remove_user', 'remove_member', 'unsubscribe_via_mail') THEN 'removed'
      WHEN e.name IN ('ban_user_with_moderation', 'ban_member_with_moderation') THEN 'banned'
      WHEN e.name IN ('UPDATE_GROUP_MEMBER', 'add_member_role') THEN 'promoted'
    END AS kind
  FROM `${dataset}.events` AS e JOIN loaded USING (snapshot)
  WHERE UPPER(IFNULL(e.status, '')) NOT IN ('FAILED', 'SKIPPED')
    AND LOWER(IFNULL(JSON_VALUE(e.parameters, '$.status'), '')) != 'failed'
),
acts AS (
  SELECT
    event_id, event_time, actor, kind, LOWER(new_value) AS new_address,
    IF(UPPER(new_value) IN ('OWNER', 'MANAGER', 'MEMBER'), UPPER(new_value), '') AS role,
    CASE WHEN kind = 'renamed' AND old_value LIKE '%@%' THEN old_value WHEN group_key = '' THEN member_key ELSE group_key END AS subject,
    CASE
      WHEN kind IN ('created', 'deleted', 'renamed') THEN NULL
      WHEN member_key = '' AND name IN ('join', 'join_via_mail', 'accept_invitation', 'unsubscribe_via_mail') THEN actor
      ELSE member_key
    END AS member
  FROM named_events
  WHERE kind IS NOT NULL
  -- Two logs can tell of one creation or rename.
  QUALIFY kind NOT IN ('created', 'renamed') OR IFNULL(TIMESTAMP_DIFF(
    event_time, LAG(event_time) OVER (PARTITION BY kind, subject, new_address ORDER BY event_time), MILLISECOND) > 60000, TRUE)
),
-- Addresses change hands. A tenure is the time in which one holder had one address.
handovers AS (
  SELECT DISTINCT h.address, h.held_from, h.moves_to
  FROM acts, UNNEST([
    STRUCT(subject AS address, TIMESTAMP '1970-01-01' AS held_from, CAST(NULL AS STRING) AS moves_to),
    (member, TIMESTAMP '1970-01-01', CAST(NULL AS STRING)),
    (IF(kind = 'created', subject, IF(kind = 'renamed', new_address, NULL)), event_time, CAST(NULL AS STRING)),
    (IF(kind IN ('deleted', 'renamed'), subject, NULL), TIMESTAMP_ADD(event_time, INTERVAL 1 MICROSECOND),
      IF(kind = 'renamed', CONCAT(new_address, ' ', CAST(event_time AS STRING)), NULL))
  ]) AS h
  WHERE h.address LIKE '%@%'
),
tenures AS (
  SELECT
    address, held_from, CONCAT(address, ' ', CAST(held_from AS STRING)) AS tenure,
    LEAD(held_from, 1, TIMESTAMP '9999-01-01') OVER by_address AS held_to, LEAD(moves_to) OVER by_address AS next_tenure
  FROM handovers
  WINDOW by_address AS (PARTITION BY address ORDER BY held_from)
),
-- Tenures that renames connect are of one holder, which is named for the last. Three renames are followed.
lineages AS (
  SELECT t.address, t.held_from, t.held_to, COALESCE(third.next_tenure, second.next_tenure, t.next_tenure, t.tenure) AS lineage
  FROM tenures AS t
  LEFT JOIN tenures AS second ON second.tenure = t.next_tenure
  LEFT JOIN tenures AS third ON third.tenure = second.next_tenure
),
-- A lineage has several ids only if the log lost an event. Between them, an action may be about either.
claims AS (
  SELECT
    l.lineage, s.party,
    IF(ROW_NUMBER() OVER (PARTITION BY l.lineage ORDER BY MIN(s.read_at)) = 1, TIMESTAMP '1970-01-01', MIN(s.read_at)) AS claimed_from,
    IF(ROW_NUMBER() OVER (PARTITION BY l.lineage ORDER BY MAX(s.read_at) DESC) = 1, TIMESTAMP '9999-01-01', MAX(s.read_at)) AS claimed_to
  FROM sighted AS s
  JOIN lineages AS l ON l.address = s.address AND s.read_at >= l.held_from AND s.read_at < l.held_to
  GROUP BY l.lineage, s.party
),
sides AS (
  SELECT
    a.event_id, a.event_time, a.actor, a.kind, a.role, side,
    COALESCE(MAX(IF(a.event_time BETWEEN c.claimed_from AND c.claimed_to, c.party, NULL)), l.lineage, key) AS party,
    IFNULL(NOT LOGICAL_OR(a.event_time BETWEEN c.claimed_from AND c.claimed_to), FALSE) AS unsure
  FROM acts AS a
  CROSS JOIN UNNEST([a.subject, a.member]) AS key WITH OFFSET AS side
  LEFT JOIN lineages AS l ON l.address = key AND a.event_time >= l.held_from AND a.event_time < l.held_to
  LEFT JOIN claims AS c ON c.lineage = l.lineage
  WHERE key != '' AND a.kind != 'renamed'
  GROUP BY a.event_id, a.event_time, a.actor, a.kind, a.role, side, l.lineage, key
),
deeds AS (
  SELECT
    event_time, actor, kind, role, LOGICAL_OR(unsure) AS unsure,
    MAX(IF(side = 0, party, NULL)) AS subject, MAX(IF(side = 1, party, NULL)) AS member_key
  FROM sides
  GROUP BY event_id, event_time, actor, kind, role
),
-- A creation or deletion bears on each membership of the group or account.
logged AS (
  SELECT
    link.group_id, link.member_key, d.event_time AS moment, d.actor, d.role, d.unsure,
    IF(d.kind IN ('deleted', 'banned'), 'cleared', d.kind) AS kind
  FROM (
    SELECT group_id, member_key FROM member_rows
    UNION DISTINCT
    SELECT subject, member_key FROM deeds WHERE member_key IS NOT NULL
  ) AS link
  CROSS JOIN UNNEST([link.group_id, link.member_key, CONCAT(link.group_id, '/', link.member_key)]) AS about
  JOIN deeds AS d ON about = CONCAT(d.subject, IFNULL(CONCAT('/', d.member_key), ''))
),
-- An action that was logged twice within a minute counts once.
actions AS (
  SELECT * FROM logged
  WHERE kind != 'promoted'
  QUALIFY NOT IFNULL(LAG(kind) OVER by_link = kind AND TIMESTAMP_DIFF(moment, LAG(moment) OVER by_link, MILLISECOND) <= 60000, FALSE)
    AND NOT IFNULL(kind = 'cleared' AND LEAD(kind) OVER by_link = 'removed'
      AND TIMESTAMP_DIFF(LEAD(moment) OVER by_link, moment, MILLISECOND) <= 60000, FALSE)
  WINDOW by_link AS (PARTITION BY group_id, member_key ORDER BY moment, kind)
),
sightings AS (
  SELECT group_id, member_key, read_at AS moment, 'in' AS kind, role FROM member_rows
  UNION DISTINCT
  SELECT group_id, member_key, IF(kind = 'member_added', since, snapshot_time), 'out', '' FROM member_changes
  UNION DISTINCT
  -- A snapshot without members still shows that a deleted group has none.
  SELECT group_id, link.member_key, loaded.snapshot_time, 'out', ''
  FROM `${dataset}.changes` AS c
  JOIN loaded USING (snapshot)
  JOIN (SELECT group_id, member_key FROM member_rows UNION DISTINCT SELECT group_id, member_key FROM actions) AS link USING (group_id)
  WHERE c.kind = 'group_deleted' AND NOT loaded.has_members
  UNION DISTINCT
  SELECT link.group_id, link.member_key, s.snapshot_time, 'out', ''
  FROM (SELECT DISTINCT group_id, member_key FROM actions) AS link
  CROSS JOIN loaded AS s
  LEFT JOIN group_rows AS g ON g.snapshot = s.snapshot AND g.group_id = link.group_id
  LEFT JOIN member_rows AS m ON m.snapshot = s.snapshot AND m.group_id = link.group_id AND m.member_key = link.member_key
  LEFT JOIN member_changes AS c
    ON c.group_id = link.group_id AND c.member_key = link.member_key AND s.snapshot_time > c.since AND s.snapshot_time < c.snapshot_time
  WHERE s.has_members AND IFNULL(g.members_state, 'read') = 'read' AND m.snapshot IS NULL AND c.kind IS NULL
),
-- Taking a snapshot takes time, so a sighting goes after an action in that time which explains what it saw.
marks AS (
  SELECT
    s.group_id, s.member_key, IFNULL(MAX(a.moment), s.moment) AS moment, IF(MAX(a.moment) IS NULL, 0, 2) AS turn,
    s.kind, s.role, '' AS actor, FALSE AS unsure
  FROM sightings AS s
  LEFT JOIN loaded ON loaded.snapshot_time = s.moment
  LEFT JOIN actions AS a ON a.group_id = s.group_id AND a.member_key = s.member_key
    AND a.moment BETWEEN s.moment AND loaded.finished_at AND (a.kind = 'added') = (s.kind = 'in')
  GROUP BY s.group_id, s.member_key, s.moment, s.kind, s.role
  UNION ALL
  SELECT group_id, member_key, moment, 1, kind, role, actor, unsure FROM actions
),
neighbours AS (
  SELECT
    *, ROW_NUMBER() OVER by_link AS position, LAG(moment) OVER by_link AS previous_moment, LEAD(moment) OVER by_link AS next_moment,
    IFNULL(LAG(kind) OVER by_link IN ('in', 'added'), FALSE) AS held
  FROM marks
  WINDOW by_link AS (PARTITION BY group_id, member_key ORDER BY moment, turn)
),
numbered AS (
  SELECT *, COUNTIF(kind = 'added' OR NOT held) OVER (PARTITION BY group_id, member_key ORDER BY position) AS stretch
  FROM neighbours
  WHERE kind IN ('in', 'added', 'removed') OR kind = 'cleared' AND held
),
stretches AS (
  SELECT
    group_id, member_key, LOGICAL_OR(kind = 'in') AS was_seen, LOGICAL_OR(unsure) AS unsure,
    ARRAY_AGG(STRUCT(kind = 'added' AS is_logged, moment, previous_moment, actor) ORDER BY position LIMIT 1)[OFFSET(0)] AS opening,
    ARRAY_AGG(STRUCT(kind IN ('removed', 'cleared') AS is_logged, moment, next_moment, actor) ORDER BY position DESC LIMIT 1)[OFFSET(0)] AS closing,
    MAX(IF(role != '' AND kind IN ('in', 'added'), CONCAT(FORMAT_TIMESTAMP('%FT%H:%M:%E6S ', moment), role), NULL)) AS timed_role
  FROM numbered
  GROUP BY group_id, member_key, stretch
),
bounded AS (
  SELECT
    group_id, member_key, was_seen, unsure, timed_role, closing.is_logged AND (opening.is_logged OR opening.previous_moment IS NULL) AS was_logged,
    IF(opening.is_logged, opening.moment, opening.previous_moment) AS start_earliest, opening.moment AS start_latest,
    IF(closing.is_logged OR closing.next_moment IS NOT NULL, closing.moment, NULL) AS end_earliest,
    IF(closing.is_logged, closing.moment, closing.next_moment) AS end_latest,
    IF(opening.is_logged, opening.actor, '') AS added_by, IF(closing.is_logged, closing.actor, '') AS removed_by
  FROM stretches
),
promotions AS (
  SELECT subject AS group_id, member_key, ARRAY_AGG(STRUCT(event_time, role)) AS steps
  FROM deeds WHERE kind = 'promoted' AND role != ''
  GROUP BY subject, member_key
),
parties AS (
  SELECT party, ARRAY_AGG(STRUCT(address, type) ORDER BY preference, read_at DESC LIMIT 1)[OFFSET(0)].* FROM sighted GROUP BY party
)
SELECT
  IF(b.group_id LIKE '%@%', '', b.group_id) AS group_id,
  COALESCE(g.address, REGEXP_EXTRACT(b.group_id, r'^(\S+@\S+)'), '') AS group_email,
  IF(b.member_key LIKE '%@%', '', b.member_key) AS member_id,
  COALESCE(m.address, REGEXP_EXTRACT(b.member_key, r'^(\S+@\S+)'), '') AS member_email,
  CASE
    WHEN m.type IS NOT NULL THEN m.type
    WHEN b.member_key IN (SELECT subject FROM deeds WHERE kind != 'deleted') THEN 'GROUP'
    ELSE IF(b.member_key LIKE 'C0%', 'CUSTOMER', 'USER')
  END AS member_type,
  IFNULL(REGEXP_EXTRACT(GREATEST(IFNULL(b.timed_role, ''), IFNULL((
    SELECT MAX(CONCAT(FORMAT_TIMESTAMP('%FT%H:%M:%E6S ', step.event_time), step.role)) FROM UNNEST(p.steps) AS step
    WHERE IFNULL(step.event_time >= b.start_earliest, TRUE) AND IFNULL(step.event_time < b.end_latest, TRUE)
  ), '')), r' (\S+)$'), '') AS role,
  ARRAY<STRING>[] AS via,
  b.start_earliest, b.start_latest, b.end_earliest, b.end_latest, b.added_by, b.removed_by,
  CASE
    WHEN b.was_seen THEN 'certain'
    WHEN b.unsure OR NOT b.was_logged THEN 'possible'
    WHEN b.end_latest <= baseline.snapshot_time THEN 'inferred'
    WHEN b.start_earliest IS NULL THEN 'possible'
    ELSE 'certain'
  END AS certainty
FROM bounded AS b
CROSS JOIN (SELECT MIN(snapshot_time) AS snapshot_time FROM loaded WHERE has_members) AS baseline
LEFT JOIN parties AS g ON g.party = b.group_id
LEFT JOIN parties AS m ON m.party = b.member_key
LEFT JOIN promotions AS p ON p.group_id = b.group_id AND p.member_key = b.member_key
WHERE b.group_id != b.member_key
