CREATE TABLE documents (
  name text PRIMARY KEY,
  slot integer NOT NULL,
  epoch bigint NOT NULL,
  state bytea NOT NULL
);

CREATE TRIGGER fence BEFORE INSERT OR UPDATE ON documents FOR EACH ROW EXECUTE FUNCTION refuse_old_epoch();
