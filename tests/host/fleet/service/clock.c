// Robots' stamps on the hall's clock, with made-up times of arrival.
#include "host/fleet/service/clock.h"

#include "tests/support/program.h"

static const double today = 1.8e9, year = 3.15e7, period = 0.1;

// A clock that reads `start` today, runs at a rate, and is set by `jump` after 2 s.
typedef struct wrong_clock {
    double start, rate, jump;
} wrong_clock;

static double reading_of(const wrong_clock *clock, double elapsed) {
    return clock->start + clock->rate * elapsed + (elapsed >= 2 ? clock->jump : 0);
}

Test(clock, a_wrong_one_keeps_to_the_servers_time_and_is_reported) {
    const wrong_clock clocks[] = {
        {today + 5, 1, 0},    {today - 5, 1, 0}, {today + 600, 1, 0}, {today - 600, 1, 0},   {today + 9 * year, 1, 0},
        {today - year, 1, 0}, {40, 1, 0},        {40e3, 1e3, 0},      {today / 60, 0.02, 0}, {today, 10, 0},
        {today, 0.1, 0},      {today, 0, 0},     {0, 0, 0},           {today, 1, 600},       {today, 1, -600},
        {today, 1, -year}};
    for (size_t c = 0; c < HM_COUNT_OF(clocks); c++) {
        hm_hall_clock hall = {0};
        hm_robot_clock punctual = {0}, wrong = {0};
        for (int i = 0; i < 200; i++) {
            const double now = today + i * period;
            REQUIRE(hm_clock_take_stamp(&hall, &punctual, now - 0.03, now) == now - 0.03);

            const double time = hm_clock_take_stamp(&hall, &wrong, reading_of(&clocks[c], i * period), now);
            REQUIRE(time <= now + HM_CLOCK_TOLERANCE && time > now - 2.5, "clock %zu, scan %d: %g", c, i, time - now);
        }

        REQUIRE(wrong.is_wrong && !punctual.is_wrong, "clock %zu", c);
        NEAR(punctual.offset, -0.03, 1e-3);
        NEAR(wrong.offset, reading_of(&clocks[c], 199 * period) - (today + 199 * period), 2.5);
    }
}

Test(clock, a_lone_robot_that_is_behind_comes_onto_the_servers_time) {
    const double lags[] = {5, 600, year};
    for (size_t c = 0; c < HM_COUNT_OF(lags); c++) {
        hm_hall_clock hall = {0};
        hm_robot_clock robot = {0};
        double time = 0, now = today;
        for (int i = 0; i < 400; i++) {
            now += period;
            time = hm_clock_take_stamp(&hall, &robot, now - lags[c], now);
        }
        NEAR(time, now, 1e-3);
        NEAR(robot.offset, -lags[c], 1e-3);
        REQUIRE(robot.is_wrong);
    }
}

Test(clock, a_burst_after_a_gap_keeps_its_intervals_whatever_the_robots_offset) {
    const double offsets[] = {0, 600, -600, year};
    for (size_t c = 0; c < HM_COUNT_OF(offsets); c++) {
        hm_hall_clock hall = {0};
        hm_robot_clock other = {0}, robot = {0};
        double arrived = today;

        // The link is down from 5 s to 65 s, and then carries three scans in each period.
        for (int i = 0; i < 1200; i++) {
            const double taken = today + i * period;
            arrived = fmax(i == 50 ? taken + 60 : taken, arrived + (i > 0 ? period / 3 : 0));
            hm_clock_take_stamp(&hall, &other, arrived, arrived);
            NEAR(hm_clock_take_stamp(&hall, &robot, taken + offsets[c], arrived), taken, 1e-3);
            NEAR(robot.offset, offsets[c], 1e-3);
            REQUIRE(offsets[c] != 0 || !robot.is_wrong);
        }
    }
}

Test(clock, stamps_from_long_ago_count_as_they_are_at_any_pace_until_two_clocks_disagree) {
    const double paces[] = {0.3, 3, 1000};
    for (size_t c = 0; c < HM_COUNT_OF(paces); c++) {
        hm_hall_clock hall = {0};
        hm_robot_clock robots[3] = {0};
        double now = today;
        for (int i = 0; i < 100; i++) {
            now += 0.5 / paces[c];
            REQUIRE(hm_clock_take_stamp(&hall, &robots[i % 2], 1000 + 0.5 * i, now) == 1000 + 0.5 * i);
        }

        REQUIRE(hm_clock_take_stamp(&hall, &robots[2], 1000, now) == now);
        REQUIRE(hm_clock_take_stamp(&hall, &robots[0], 1050, now) == now);
    }
}

Test(clock, one_that_is_put_right_is_no_longer_wrong) {
    hm_hall_clock hall = {0};
    hm_robot_clock robot = {0};
    for (int i = 0; i < 100; i++) {
        const double now = today + i * period;
        NEAR(hm_clock_take_stamp(&hall, &robot, i < 50 ? now + 600 : now, now), now, 1e-3);
        REQUIRE(robot.is_wrong == (i < 50) || (i >= 50 && i < 80));
    }
    NEAR(robot.offset, 0, 1e-3);
}
