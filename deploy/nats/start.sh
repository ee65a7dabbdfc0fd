#!/bin/sh
# Starts nats-server with the nats.conf beside this file. Any arguments are passed on.
set -eu
configuration="$(dirname "$0")/nats.conf"

# The broker reads a variable as configuration, so only in quotes does a password keep every character.
quoted() {
    printf '"%s"' "$(printf '%s' "$1" | sed 's/[\\"]/\\&/g')"
}
MAXIMIN_SERVICE_PASSWORD=$(quoted "${MAXIMIN_SERVICE_PASSWORD:?choose a password}")
MAXIMIN_PRODUCER_PASSWORD=$(quoted "${MAXIMIN_PRODUCER_PASSWORD:?choose a password}")
MAXIMIN_SUBSCRIBER_PASSWORD=$(quoted "${MAXIMIN_SUBSCRIBER_PASSWORD:?choose a password}")
export MAXIMIN_SERVICE_PASSWORD MAXIMIN_PRODUCER_PASSWORD MAXIMIN_SUBSCRIBER_PASSWORD

# A broker with no accounts keeps its streams under $G, where this one would not look for them.
store="$(sed -n 's/^ *store_dir: "\(.*\)"$/\1/p' "$configuration")/jetstream"
if [ -d "$store/\$G/streams/MAXIMIN_LOG" ]; then
    if [ -d "$store/MAXIMIN/streams/MAXIMIN_LOG" ]; then
        echo "$store has maximin's streams under both \$G and MAXIMIN; move away the set that you do not want" >&2
        exit 1
    fi
    echo "moving the streams in $store from \$G to the account MAXIMIN" >&2
    [ ! -d "$store/MAXIMIN" ] || find "$store/MAXIMIN" -depth -type d -exec rmdir {} +
    mv "$store/\$G" "$store/MAXIMIN"
fi

exec "${NATS_SERVER:-nats-server}" --config "$configuration" "$@"
