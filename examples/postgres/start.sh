#!/bin/sh
# Runs PostgreSQL on $PGDATA, with $PGPASSWORD for the user postgres. The first start makes the tables of $SCHEMA/*.sql.
# Arguments go to the server.
set -eu

if [ ! -d "$PGDATA" ]; then
  # A first start that was interrupted is made again from nothing.
  rm -rf "$PGDATA.new"
  echo "$PGPASSWORD" >"$PGDATA.password"
  initdb --pgdata "$PGDATA.new" --username postgres --pwfile "$PGDATA.password" --auth scram-sha-256 --encoding UTF8 --no-locale
  rm "$PGDATA.password"
  echo 'host all all all scram-sha-256' >"$PGDATA.new/pg_hba.conf"
  cat "$SCHEMA"/*.sql | postgres --single -j -D "$PGDATA.new" -c exit_on_error=true postgres
  mv "$PGDATA.new" "$PGDATA"
fi

chmod 700 "$PGDATA" # The kubelet may have opened it to the group, which PostgreSQL refuses.
exec postgres -c listen_addresses='*' -c unix_socket_directories= "$@"
