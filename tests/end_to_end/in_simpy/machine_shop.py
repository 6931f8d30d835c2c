import random

import simpy


def failure(machine, number):
    yield env.timeout(random.expovariate(1 / (200 + number)))
    machine.interrupt()


def machine(number):
    env.process(failure(env.active_process, number))
    while True:
        left = random.uniform(8, 12 + number)
        while left > 0:
            end = env.now + left
            try:
                yield env.timeout(left)
                left = 0
            except simpy.Interrupt:
                left = end - env.now
                print(f"{env.now}: machine {number} breaks")
                duration = random.uniform(20, 40)
                with repairman.request(priority=-1) as turn:
                    yield turn
                    yield env.timeout(duration)
                env.process(failure(env.active_process, number))
        print(f"{env.now}: machine {number} has made a part")
        parts[number] += 1


def chores():
    while True:
        left = random.uniform(25, 35)
        while left > 0:
            with repairman.request(priority=0) as turn:
                yield turn
                end = env.now + left
                try:
                    yield env.timeout(left)
                    left = 0
                except simpy.Interrupt:
                    left = end - env.now
        print(f"{env.now}: a chore is done")


env = simpy.Environment()
repairman = simpy.PreemptiveResource(env, 1)
parts = [0] * 5
env.process(chores())
for number in range(5):
    env.process(machine(number))
env.run(until=2400)
print("parts", sum(parts))
