import itertools
import random

import simpy


def use(station, duration):
    with station.request() as turn:
        yield turn
        yield env.timeout(duration)


def part(route):
    for step in range(3):
        yield from use(machines[(route + step) % 3], random.uniform(1, 4 + route))


def order(number):
    placed = env.now
    yield env.all_of([env.process(part(route)) for route in range(3)])
    yield from use(assembly, random.uniform(5, 10))
    lead_times.append(env.now - placed)
    print(f"{env.now}: order {number} is done")


def arrivals():
    for number in itertools.count():
        env.process(order(number))
        yield env.timeout(random.expovariate(1 / 11))


env = simpy.Environment()
assembly = simpy.Resource(env, 1)
machines = [simpy.Resource(env, 1) for _ in range(3)]
lead_times = []
env.process(arrivals())
env.run(until=960)
print("lead_time", sum(lead_times) / len(lead_times))
