"""The transitions of the state machine that the sources' and the targets' threads share."""

import pytest

from syncd.daemon.health import AFTER_A_REFUSED_PASSWORD, Health, Phase

NOW, WALL = 100.0, 1_000_000.0


def fail(health, after=0.0, **options):
    return health.fail("down", NOW + after, WALL + after, first_wait=1.0, **options)


def refused(**options):
    health = Health()
    health.begin_try(b"old")
    health.note_refusal(True, NOW, **options)
    fail(health)
    return health


def test_the_wait_doubles_up_to_a_minute_and_jitter_shortens_it_by_up_to_half():
    health = Health()
    for ceiling in [1, 2, 4, 8, 16, 32] + [60] * 2000:
        wait = fail(health)
        assert ceiling / 2 <= wait <= ceiling
        assert not health.may_try(NOW + wait - 0.01) and health.may_try(NOW + wait)
        assert health.next_try == WALL + wait


def test_a_failure_dates_from_its_first_try_and_a_good_try_ends_it_once():
    health = Health()
    assert not health.succeed()
    fail(health)
    fail(health, after=5)
    assert (health.phase, health.failing_since, health.is_backing_off) == (Phase.FAILING, WALL, True)
    assert health.succeed()
    health.phase = Phase.IN_STEP
    assert (health.failing_since, health.is_backing_off, health.succeed()) == (None, False, False)
    assert fail(health) <= 1


def test_a_wait_that_the_server_asks_for_outlasts_the_back_off():
    health = Health()
    assert fail(health, at_least=3600) == 3600
    assert not health.may_try(NOW + 3599)


def test_a_refused_password_waits_until_the_server_has_forgotten_it():
    health = refused()
    assert health.next_try == WALL + AFTER_A_REFUSED_PASSWORD
    assert not health.may_try(NOW + 30 * 60) and health.may_try(NOW + 31 * 60)


def test_a_refused_token_only_backs_off():
    health = refused(can_lock=False)
    assert health.secret_refused and health.may_try(NOW + 1)


def test_a_refused_password_waits_even_if_the_failure_is_never_recorded():
    health = Health()
    health.note_refusal(True, NOW)
    assert health.is_backing_off and not health.may_try(NOW + 60)


def test_a_try_that_is_not_refused_ends_the_refusal():
    health = refused()
    health.note_refusal(False, NOW)
    assert not health.secret_refused and fail(health) <= 2


def test_standing_by_and_leading_again_do_not_try_a_refused_password():
    health = refused()
    health.stand_by()
    assert (health.phase, health.failures, health.failing_since) == (Phase.STANDING_BY, 0, None)
    health.end_backoff()
    assert health.could_lock_the_account(NOW + 60) and not health.may_try(NOW + 60)


@pytest.mark.parametrize(("digest", "is_new"), [(b"old", False), (None, False), (b"new", True)])
def test_only_a_different_and_readable_secret_is_new(digest, is_new):
    assert refused().has_new_secret(digest) is is_new


def test_a_signal_or_a_new_secret_allows_a_try_but_does_not_end_the_failure():
    health = refused()
    health.end_waits()
    assert health.may_try(NOW) and not health.secret_refused
    assert (health.failures, health.failing_since, health.is_backing_off) == (1, WALL, True)


def test_outages_of_the_store_back_off_by_themselves_and_start_anew_after_a_good_minute():
    health = Health()
    waits = [health.lose_the_store(0.1, first_wait=1.0) for _ in range(5)]
    assert 8 <= waits[-1] <= 16
    assert (health.phase, health.failures, health.may_try(NOW)) == (Phase.FAILING, 0, True)
    assert health.lose_the_store(61, first_wait=1.0) <= 1
    assert health.succeed()


def test_waiting_for_a_sync_is_no_failure():
    health = Health()
    health.wait_for_a_sync(NOW + 1)
    assert not health.may_try(NOW) and health.may_try(NOW + 1)
    assert not health.is_backing_off and not health.succeed()
