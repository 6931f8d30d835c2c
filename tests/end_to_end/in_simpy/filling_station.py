import itertools
import random

import simpy


def car(number):
    litres = random.uniform(20, 45)
    with pumps.request() as turn:
        yield turn
        yield tank.get(litres)
        if tank.level < 50 and not low.triggered:
            low.succeed()
        yield env.timeout(2 * litres)
    print(f"{env.now}: car {number} leaves")


def tanker():
    global low
    while True:
        low = env.event()
        yield low
        yield env.timeout(random.uniform(200, 400))
        yield tank.put(tank.capacity - tank.level)
        print(f"{env.now}: the tank is filled")


def arrivals():
    for number in itertools.count():
        env.process(car(number))
        yield env.timeout(random.expovariate(1 / 60))


env = simpy.Environment()
pumps = simpy.Resource(env, 2)
tank = simpy.Container(env, 400, init=400)
env.process(tanker())
env.process(arrivals())
env.run(until=7200)
