CREATE TABLE counters (
  name text PRIMARY KEY,
  slot integer NOT NULL,
  epoch bigint NOT NULL,
  count integer NOT NULL
);

CREATE TRIGGER fence BEFORE INSERT OR UPDATE ON counters FOR EACH ROW EXECUTE FUNCTION refuse_old_epoch();

-- A count only rises, so a save that arrives late changes nothing.
CREATE PROCEDURE save(text, integer, bigint, integer) LANGUAGE sql AS $$
  INSERT INTO counters VALUES ($1, $2, $3, $4)
  ON CONFLICT (name) DO UPDATE SET epoch = $3, count = greatest(counters.count, $4)
$$;
