// The cost of a plan, and the searches that lower it.
#include "host/analysis/route/routing.h"
#include "host/core/map/context.h"
#include "tests/support/program.h"

enum { WIDTH = 7, HEIGHT = 5, MOST_ROBOTS = 12 };

// Aisles of one cell between six pillars, so that it matters who goes first.
static const char aisles[] = "......."
                             ".@.@.@."
                             "......."
                             ".@.@.@."
                             ".......";

// Cells are counted along the rows.
typedef struct fleet {
    size_t count;
    int starts[MOST_ROBOTS], goals[MOST_ROBOTS];
} fleet;

static void draw_distinct_cells(hm_random *random, size_t count, int *cells) {
    bool is_taken[WIDTH * HEIGHT] = {0};
    for (size_t drawn = 0; drawn < count;) {
        const uint32_t cell = hm_random_below(random, WIDTH * HEIGHT);
        if (aisles[cell] == '.' && !is_taken[cell]) {
            is_taken[cell] = true;
            cells[drawn++] = (int)cell;
        }
    }
}

static fleet random_fleet(hm_random *random, size_t count) {
    fleet robots = {.count = count};
    draw_distinct_cells(random, count, robots.starts);
    draw_distinct_cells(random, count, robots.goals);
    return robots;
}

static void set_up(const fleet *robots, hm_routing *routing) {
    uint8_t is_open[WIDTH * HEIGHT];
    for (size_t i = 0; i < sizeof is_open; i++) {
        is_open[i] = aisles[i] == '.';
    }
    const hm_movingai_grid grid = {
        .width = WIDTH, .height = HEIGHT, .is_open = {is_open, sizeof is_open, sizeof is_open}};
    OK(hm_graph_from_grid(&grid, &routing->graph, &test_error));

    for (size_t i = 0; i < robots->count; i++) {
        const int start = robots->starts[i], goal = robots->goals[i];
        const char *task =
            formatted("{'from': [%d, %d], 'to': [%d, %d]}", start % WIDTH, start / WIDTH, goal % WIDTH, goal / WIDTH);
        OK(hm_routing_read_task(routing, parsed(json_text(task)), NULL, 0, 1, &test_error));
    }
}

// Infinite where planning by priority fails.
static double cost_by_priority(const fleet *robots, hm_ordering ordering) {
    hm_routing routing = hm_default_routing();
    routing.ordering = ordering;
    set_up(robots, &routing);
    OK(hm_route_fleet(test_context()->pool, &routing, &test_error));

    const double cost = routing.was_joint ? INFINITY : hm_routing_cost(&routing);
    hm_routing_free(&routing);
    return cost;
}

// Tries every order that keeps the first `fixed` robots where they are.
static double least_cost_of_all_orders(const fleet *robots, size_t fixed) {
    if (fixed == robots->count) {
        return cost_by_priority(robots, HM_AS_GIVEN);
    }

    double least = INFINITY;
    for (size_t next = fixed; next < robots->count; next++) {
        fleet swapped = *robots;
        swapped.starts[fixed] = robots->starts[next];
        swapped.goals[fixed] = robots->goals[next];
        swapped.starts[next] = robots->starts[fixed];
        swapped.goals[next] = robots->goals[fixed];
        least = fmin(least, least_cost_of_all_orders(&swapped, fixed + 1));
    }
    return least;
}

Test(route, the_cost_weighs_the_last_arrival_the_mean_one_and_the_halts) {
    // Both would be at the crossing after two steps. The one with further to go passes first, and the other halts.
    const char *grid = scratch_text("cross.map", "type octile\nheight 5\nwidth 7\nmap\n"
                                                 "@@.@@@@\n@@.@@@@\n.......\n@@.@@@@\n@@.@@@@\n");
    const char *tasks = scratch_text(
        "tasks.json", json_text("{'robots': [{'from': [2, 0], 'to': [2, 4]}, {'from': [0, 2], 'to': [6, 2]}]}"));
    const cJSON *answer = answer_of(WORDS("route", grid, tasks, "--weights", "100,10,1"));

    NEAR(number_of(answer, "mean_alone"), (4 + 6) / 2.0, 0);
    NEAR(number_of(answer, "last_arrival"), 6, 0);
    NEAR(number_of(answer, "mean_arrival"), (5 + 6) / 2.0, 0);
    NEAR(number_of(answer, "halts"), 1, 0);
    NEAR(number_of(answer, "cost"), 100 * 6 + 10 * 5.5 + 1, 0);
}

Test(route, tabu_search_finds_the_best_of_all_orders_of_a_small_fleet) {
    enum { TRIALS = 30 };
    hm_random random = hm_random_stream(4, 0);
    int improved = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        const fleet robots = random_fleet(&random, 4 + (size_t)trial % 2);
        const double searched = cost_by_priority(&robots, HM_BY_TABU);
        REQUIRE(isfinite(searched), "trial %d", trial);
        NEAR(searched, least_cost_of_all_orders(&robots, 0), 1e-9);
        improved += searched < cost_by_priority(&robots, HM_LONGEST_FIRST);
    }
    REQUIRE(improved >= TRIALS / 3, "the starting order was the best in all but %d trials", improved);
}

Test(route, tabu_search_improves_on_its_starting_order_and_repair_loses_none_of_that) {
    hm_random random = hm_random_stream(5, 0);
    double starting_sum = 0, searched_sum = 0;
    for (int trial = 0; trial < 10; trial++) {
        const fleet robots = random_fleet(&random, 9);
        const double starting = cost_by_priority(&robots, HM_LONGEST_FIRST);
        const double searched = cost_by_priority(&robots, HM_BY_TABU);
        const double repaired = cost_by_priority(&robots, HM_BY_TABU_AND_REPAIR);
        REQUIRE(isfinite(starting) && searched <= starting && repaired <= searched, "trial %d: %g, %g and %g", trial,
                starting, searched, repaired);

        starting_sum += starting;
        searched_sum += searched;
    }
    REQUIRE(searched_sum < 0.9 * starting_sum, "%g against %g", searched_sum, starting_sum);
}
