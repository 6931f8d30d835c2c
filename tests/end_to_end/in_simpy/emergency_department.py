import itertools
import random

import simpy


def see(staff, minutes, urgency=0):
    came = env.now
    with staff.request(priority=-urgency) as turn:
        yield turn
        yield env.timeout(minutes)
    return env.now - came - minutes


def patient(number):
    waited = yield from see(nurses, random.uniform(5, 15))
    waited += yield from see(doctors, random.expovariate(1 / 28), random.randrange(3))
    waits.append(waited)
    print(f"{env.now}: patient {number} leaves")


def shifts():
    while True:
        yield env.timeout(720)
        with doctors.request(priority=-9):
            yield env.timeout(720)


def arrivals():
    for number in itertools.count():
        env.process(patient(number))
        yield env.timeout(random.expovariate(1 / 12))


env = simpy.Environment()
nurses = simpy.PriorityResource(env, 1)
doctors = simpy.PriorityResource(env, 3)
waits = []
env.process(shifts())
env.process(arrivals())
env.run(until=4320)
print("waited", sum(waits) / len(waits))
