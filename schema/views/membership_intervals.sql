-- One row for each stretch in which a member had one role and address in a group: from valid_from up to, but not at, valid_to. A null valid_to means still.
WITH ordered AS (
  SELECT
    snapshot,
    ROW_NUMBER() OVER (ORDER BY snapshot) AS position,
    LEAD(snapshot_time) OVER (ORDER BY snapshot) AS next_time
  FROM `${dataset}.snapshots`
  WHERE members_rows IS NOT NULL
),
sightings AS (
  SELECT
    m.group_id, m.group_email, m.member_id, m.email, m.role, m.type, m.external, m.snapshot_time, m.read_at, o.next_time,
    -- The difference stays the same while no snapshot lacks the member.
    o.position - ROW_NUMBER() OVER (PARTITION BY m.group_id, m.member_id, m.email, m.role ORDER BY o.position) AS stretch
  FROM `${dataset}.members` AS m
  JOIN ordered AS o ON o.snapshot = m.snapshot
),
stretches AS (
  SELECT
    s.group_id, s.member_id, s.email, s.role,
    MIN(s.snapshot_time) AS valid_from,
    ARRAY_AGG(STRUCT(s.group_email, s.type, s.external, s.read_at, s.next_time) ORDER BY s.snapshot_time DESC LIMIT 1)[OFFSET(0)] AS newest
  FROM sightings AS s
  GROUP BY s.group_id, s.member_id, s.email, s.role, s.stretch
)
SELECT
  group_id, newest.group_email, member_id, email, role, newest.type, newest.external,
  valid_from, newest.next_time AS valid_to, newest.read_at AS last_seen
FROM stretches
