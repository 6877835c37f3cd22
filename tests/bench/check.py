"""What the workload should come to, worked out with none of the product's code."""

from collections import Counter

from tests.bench import workload


def expected(person):
    rank = workload.RANK_OF_TITLE.get(person.title, workload.DEFAULT_RANK)
    if person.contractor:
        rank = max(rank, workload.CONTRACTOR_CAP)
    groups, refused = [workload.EVERYONE], []
    for department in {workload.department_of(team) for team in person.teams}:
        fits = rank <= workload.min_rank(department)
        (groups if fits else refused).append(workload.access_group(department))
    return {
        "status": "active",
        "rank": rank,
        "groups": sorted(groups),
        "refused": sorted(refused),
        "email": person.email,
    }


def mistakes(everyone, export):
    """A line for each way in which `syncd export --format json` differs."""
    wanted = {person.login: person for person in everyone}
    counts = Counter(user["login"] for user in export["users"])
    yield from (f"{login} is missing" for login in wanted if login not in counts)
    yield from (f"{login} is listed {count} times" for login, count in counts.items() if count > 1)
    for user in export["users"]:
        if user["login"] not in wanted:
            yield f"{user['login']} is not in the directory"
            continue
        found = {
            "status": user["status"],
            "rank": user["rank"],
            "groups": sorted(user["groups"]),
            "refused": sorted(refusal["group"] for refusal in user["refused"]),
            "email": user["attributes"].get("email"),
        }
        for name, value in expected(wanted[user["login"]]).items():
            if found[name] != value:
                yield f"{user['login']} has {name} {found[name]!r}, not {value!r}"


def differences(wanted, found):
    """A line for each key whose value is not the same in both."""
    for key in sorted(wanted.keys() | found.keys()):
        if wanted.get(key) != found.get(key):
            yield f"{key} is {found.get(key)!r}, not {wanted.get(key)!r}"
