from types import SimpleNamespace

from cdite_app import memory


def test_a_session_is_closed_only_when_its_user_has_stayed_away(monkeypatch):
    clock, closed = SimpleNamespace(now=0.0), []
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(memory, "time", clock)
    loop = SimpleNamespace(call_soon_threadsafe=lambda call, session: call(session))
    runtime = SimpleNamespace(
        # The connection drops for a minute, comes back, and is gone for good at 1,000 seconds.
        is_active_session=lambda session: clock.now < 300 or 360 < clock.now < 1000,
        close_session=lambda session: closed.append((session, clock.now)),
        stopped=SimpleNamespace(get_loop=lambda: loop),
    )
    memory._watch(runtime, "mine", expiry=120)
    ((session, when),) = closed
    assert session == "mine" and 1100 < when < 1120
