import itertools
import random

import simpy


def customer(number):
    with counter.request() as turn:
        if turn not in (yield turn | env.timeout(random.uniform(1, 6))):
            print(f"{env.now}: customer {number} gives up")
            return
        print(f"{env.now}: customer {number} is served")
        yield env.timeout(random.expovariate(1 / 12))


def arrivals():
    for number in itertools.count():
        env.process(customer(number))
        yield env.timeout(random.expovariate(1 / 10))


env = simpy.Environment()
counter = simpy.Resource(env, 1)
env.process(arrivals())
env.run(until=480)
