"""These modules deal with the machine: logs, systemd, addresses to listen on, and trusted certificates."""
