"""desim's units in an environment of the user's."""

import pytest
import simpy

import desim
from tests.stories import scenario

PAIR = """horizon: 40 h
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, after: 10 h}]
  repairs: {fix: {when: F, takes: 4 h, crew: team, spare: kit, result: new}}
units: {A: {component: c}, B: {component: c, initial: {age: 2 h}}}
crews: {team: {}}
spares: {kit: {stock: 3, lead_time: 100 h}}"""


def test_a_users_process_reacts_to_a_failure_and_queues_for_the_crew():
    env, seen = simpy.Environment(), []
    plant = desim.Plant(env, scenario(PAIR))

    def investigator():
        unit = yield plant.units["B"].failure()
        seen.append((env.now, unit.name, unit.states, unit.is_up))
        with plant.crews["team"].request("repair") as request:
            yield request
            seen.append((env.now, plant.crews["team"].count))
            yield plant.spares["kit"].get()
            yield env.timeout(3)

    env.process(investigator())
    env.run(until=20)
    assert seen == [(8, "B", ("F",), False), (12, 1)]
    assert plant.spares["kit"].level == 0
    assert plant.events().query("event == 'start'")[["time", "unit"]].to_numpy().tolist() == [[8, "B"], [15, "A"]]


def test_left_alone_a_plant_has_the_history_of_a_run():
    model, env = desim.load("transformer-fleet"), simpy.Environment()
    plant = desim.Plant(env, model, replication=2)
    env.run(until=model.horizon)
    logs = [plant.events(), desim.run(model, replications=3, events=3).events.query("replication == 2")]
    mine, runs = (log[log["event"].isin(["transition", "finish"]) & (log["time"] < env.now)] for log in logs)
    assert len(mine) > 50
    assert mine[["time", "unit", "event"]].to_numpy().tolist() == runs[["time", "unit", "event"]].to_numpy().tolist()


def test_a_loop_is_named_in_the_users_environment_too():
    looping = PAIR.replace("takes: 4 h, crew: team, spare: kit, result: new", "result: {F: ok}, keep_age: 1")
    env = simpy.Environment()
    desim.Plant(env, scenario(looping))
    with pytest.raises(desim.InputError, match="loops in zero time"):
        env.run(until=20)
