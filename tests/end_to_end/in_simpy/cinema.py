import itertools
import random

import simpy


def party(number):
    film = 1 + random.randrange(3)
    with office.request() as turn:
        if sold_out[film].triggered or turn not in (yield turn | sold_out[film]):
            print(f"{env.now}: party {number} goes home")
            return
        size = 1 + random.randrange(6)
        fits = size <= seats[film]
        seats[film] -= size if fits else 0
        if fits and seats[film] < 2:
            sold_out[film].succeed()
        print(f"{env.now}: party {number} {'has seats' if fits else 'is too large'} for film {film}")
        yield env.timeout(random.uniform(0.5, 1.5))


def arrivals():
    for number in itertools.count():
        env.process(party(number))
        yield env.timeout(random.expovariate(1 / 0.6))


env = simpy.Environment()
office = simpy.Resource(env, 1)
seats = {film: 50 for film in (1, 2, 3)}
sold_out = {film: env.event() for film in seats}
env.process(arrivals())
env.run(until=90)
