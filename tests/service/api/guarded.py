"""How the `guarded` API is set up, and a small upload for it."""

ALICE = "alice-0123456789abcdef"
BOB = "bob-0123456789abcdef"
SETTINGS = {
    "api_keys": f"{ALICE},{BOB}",
    "allowed_hosts": "qalyst.example,*.team.example",
    "cors_origins": "https://dashboard.example",
    "log_level": "debug",
    "max_body_bytes": 500_000,
    "max_upload_bytes": 1_000_000,
    "max_queued_jobs": 3,
    "storage_budget_bytes": 20_000_000,
    "max_request_seconds": 1,
    "max_waiting_requests": 2,
    "lane_processes": 1,
}

# At 20,000 a unit, B's four INBs are 1000, -1000, 3000 and -1000.
FOUR_SAMPLES = (
    "cost:A,cost:B,effect:A,effect:B\n"
    "100,1100,1.0,1.1\n"
    "200,1200,1.0,1.0\n"
    "300,1300,1.0,1.2\n"
    "400,1400,1.0,1.0\n"
)
