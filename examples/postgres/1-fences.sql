-- The newest epoch of each slot. It keeps out a holder that has been replaced and does not know, such as one that was frozen.
CREATE TABLE fences (
  slot integer PRIMARY KEY,
  epoch bigint NOT NULL
);

-- A new holder calls this before it reads anything. It waits for the writes of the old one that have passed the trigger.
CREATE PROCEDURE acquire(first_slot integer, last_slot integer, new_epoch bigint) LANGUAGE sql AS $$
  INSERT INTO fences SELECT generate_series(first_slot, last_slot), new_epoch
  ON CONFLICT (slot) DO UPDATE SET epoch = excluded.epoch WHERE fences.epoch < excluded.epoch
$$;

-- A trigger for any table whose rows carry the slot and the epoch under which they are written.
CREATE FUNCTION refuse_old_epoch() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  newest bigint := (SELECT epoch FROM fences WHERE slot = NEW.slot FOR SHARE);
BEGIN
  IF NEW.epoch < newest THEN
    RAISE 'Refused a write under the old epoch %: slot % is at %.', NEW.epoch, NEW.slot, newest;
  END IF;
  RETURN NEW;
END
$$;
