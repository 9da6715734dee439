// Rounds of stations from a twin, a map or a floor plan.
#include <assert.h>

#include "host/analysis/navigation/tour.h"
#include "host/analysis/plan/choice.h"
#include "tests/support/twins.h"

// A wall with a door at y = 8 to 10 divides the hall. A safe is shut in a cupboard.
static const named_box workshop[] = {
    {"building", {{0, 0, 0}, {20, 10, 4}}},     {"partition", {{10, 0, 0}, {10.2, 8, 4}}},
    {"lathe", {{4, 4, 0}, {6, 6, 1.8}}},        {"press", {{14, 3, 0}, {16, 5, 2}}},
    {"cupboard", {{18, 8, 0}, {19.9, 9.9, 2}}}, {"safe", {{18.7, 8.7, 0}, {19.3, 9.3, 1}}}};

#define PLAN(file, ...) answer_of(WORDS("plan", file, "--start", "2,2,1", "--candidates", "250", __VA_ARGS__))
#define STATIONS(station, plan)                                                                                        \
    for (const cJSON *(station) = hm_json_member(plan, "stations")->child; station; (station) = (station)->next)

static const char *workshop_layout(void) {
    return layout_of_boxes(workshop, HM_COUNT_OF(workshop));
}

static bool lists(const cJSON *plan, const char *list, const char *name) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(plan, list)) {
        if (strcmp(item->valuestring, name) == 0) {
            return true;
        }
    }
    return false;
}

// Returns how many stations lie beyond the partition.
static int require_sound_round(const cJSON *plan) {
    double x = 2, y = 2, travel = 0, coverage = 0;
    int beyond = 0;
    STATIONS(station, plan) {
        const cJSON *path = hm_json_member(station, "path");
        NEAR(gap_to(path->child, &(hm_box){{x, y, 0}, {x, y, 0}}), 0, 0.11);
        x = coordinate_of(station, "position", 0);
        y = coordinate_of(station, "position", 1);
        NEAR(gap_to(path->child->prev, &(hm_box){{x, y, 0}, {x, y, 0}}), 0, 0.11);
        NEAR(coordinate_of(station, "position", 2), 1, 0.051);
        for (size_t i = 1; i < HM_COUNT_OF(workshop); i++) {
            REQUIRE(path_gap(path, &workshop[i].box) > 0.39, "%g m from %s", path_gap(path, &workshop[i].box),
                    workshop[i].name);
        }
        travel += number_of(station, "travel");
        coverage += number_of(station, "added_coverage");
        beyond += x > 10;
    }
    NEAR(number_of(plan, "travel"), travel, 0.01);
    NEAR(number_of(plan, "coverage"), coverage, 0.01);
    NEAR(number_of(plan, "duration"), 240 * length_of(plan, "stations") + travel, 1);
    return beyond;
}

Test(plan, covers_a_twin_and_names_what_cannot_be_seen) {
    const cJSON *plan = PLAN(workshop_layout(), "--count", "4");
    REQUIRE(length_of(plan, "stations") == 4 && require_sound_round(plan) >= 2);
    const cJSON *first = hm_json_member(plan, "stations")->child;
    REQUIRE(coordinate_of(first, "position", 0) == 2 && coordinate_of(first, "position", 1) == 2);
    REQUIRE(number_of(plan, "coverage") > 0.95 * number_of(plan, "attainable"));
    REQUIRE(length_of(plan, "unseeable_objects") == 1 && lists(plan, "unseeable_objects", "safe"));
    REQUIRE(coordinate_of(hm_json_member(plan, "unseeable_areas")->child, "min", 0) >= 17.9);
    REQUIRE(lists(PLAN(workshop_layout(), "--count", "1"), "left_out_objects", "press"));
}

Test(plan, measures_the_faces_that_a_station_sees) {
    const char *layout = layout_of_boxes((const named_box[]){workshop[0], workshop[2]}, 2);
    const cJSON *plan = PLAN(layout, "--count", "1");
    NEAR(number_of(plan, "surface"), 4 * 2 * 1.8 + 4, 0.4);
    NEAR(number_of(plan, "coverage") * number_of(plan, "surface"), 2 * 2 * 1.8, 0.3);
    NEAR(number_of(plan, "attainable") * number_of(plan, "surface"), 4 * 2 * 1.8, 0.5); // less a voxel at the foot
    REQUIRE(length_of(PLAN(layout, "--coverage", "0.99"), "stations") == 2);
    // From the start both faces are met at 45 degrees or more, and beyond 2.8 m.
    REQUIRE(number_of(PLAN(layout, "--count", "1", "--max-incidence", "0.75"), "coverage") == 0);
    REQUIRE(number_of(PLAN(layout, "--count", "1", "--min-density", "40000"), "coverage") == 0);
    NEAR(number_of(PLAN(layout, "--count", "1", "--min-density", "4000"), "coverage"), number_of(plan, "coverage"), 0);
    REQUIRE(number_of(PLAN(layout, "--count", "1", "--count-shell"), "surface") > 600);
    const cJSON *free_first = PLAN(layout, "--count", "1", "--first", "free", "--max-incidence", "0.75");
    REQUIRE(number_of(free_first, "coverage") > 0.15);
}

Test(plan, stays_out_of_zones_and_doors_that_are_too_narrow) {
    const char *layout = workshop_layout();
    const cJSON *plan = PLAN(layout, "--count", "4", "--keep-out", "7,7,9,10");
    STATIONS(station, plan) {
        REQUIRE(path_gap(hm_json_member(station, "path"), &(hm_box){{7, 7, 0}, {9, 10, 0}}) > 0.39);
    }
    REQUIRE(require_sound_round(plan) == 0 && lists(plan, "unseeable_objects", "press"));
    REQUIRE(require_sound_round(PLAN(layout, "--count", "4", "--robot-radius", "1.1")) == 0);
}

Test(plan, finishes_one_part_before_the_next) {
    const cJSON *plan = PLAN(workshop_layout(), "--count", "4", "--parts", "2,1", "--count-shell");
    int index = 0;
    STATIONS(station, plan) {
        REQUIRE(number_of(station, "part") == (index >= 2));
        index++;
    }
    REQUIRE(index == 4);
}

Test(plan, keeps_the_overlap_that_registration_needs) {
    const char *layout = workshop_layout();
    const cJSON *apart = PLAN(layout, "--count", "2"), *joined = PLAN(layout, "--count", "2", "--min-overlap", "0.8");
    REQUIRE(require_sound_round(apart) == 1 && require_sound_round(joined) == 0);
}

Test(plan, works_from_a_map_and_from_a_floor_plan) {
    const hm_box boxes[] = {workshop[0].box, workshop[1].box, workshop[2].box, workshop[3].box, workshop[4].box};
    const hm_scene *scene = scene_of_boxes(boxes, HM_COUNT_OF(boxes));
    static const double places[][2] = {{2, 2}, {8, 8.5}, {12, 9}, {18, 1.5}, {8, 2}, {12, 2}};
    hm_map *map = test_map(0.1);
    for (size_t i = 0; i < HM_COUNT_OF(places); i++) {
        const test_scan scan = scan_scene(scene, preset("blk360"), 900, 400, pose_at(places[i][0], places[i][1], 1), i);
        insert_scan(test_context(), map, &scan);
    }
    OK(hm_map_save(test_context(), map, scratch("map.h5"), &test_error));
    answer_of(WORDS("convert", scratch("map.h5"), "-o", scratch("plan.yaml")));
    const cJSON *plans[] = {PLAN(scratch("map.h5"), "--count", "4"), PLAN(scratch("plan.yaml"), "--count", "4"),
                            PLAN(workshop_layout(), "--count", "4", "--visibility", "2d")};
    for (size_t i = 0; i < HM_COUNT_OF(plans); i++) {
        REQUIRE(length_of(plans[i], "stations") == 4 && require_sound_round(plans[i]) >= 1, "plan %zu", i);
        REQUIRE(number_of(plans[i], "coverage") > 0.85 * number_of(plans[i], "attainable"), "plan %zu", i);
    }
}

Test(plan, says_what_is_wrong) {
    const char *layout = workshop_layout();
    require_failure(2, "needs --start", WORDS("plan", layout));
    require_failure(2, "--parts needs --count", WORDS("plan", layout, "--start", "2,2,1", "--parts", "2,2"));
    require_failure(1, "in an obstacle", WORDS("plan", layout, "--start", "2,2,1", "--keep-out", "1,1,3,3"));
    require_failure(1, "cannot leave", WORDS("plan", layout, "--start", "2,2,1", "--robot-radius", "5"));
    require_failure(1, "no equipment", WORDS("plan", layout, "--start", "2,2,1", "--search", "1,8,2,9"));
    const outcome shut_in = run_program(WORDS("plan", layout, "--start", "5,5,1", "--count", "3"));
    REQUIRE(strstr(shut_in.err, "is the start inside an object"), "%s", shut_in.err);
}

static double tour_length(const double *lengths, const size_t *order, size_t count) {
    double length = 0;
    for (size_t i = 1; i < count; i++) {
        length += lengths[order[i - 1] * count + order[i]];
    }
    return length;
}

// Held and Karp's table of the shortest tour through each set of stations that ends at each station.
static double shortest_tour(const double *lengths, size_t count) {
    assert(count > 0);
    double *table = test_memory((count << count) * sizeof *table), best = INFINITY;
    for (size_t i = count * 2; i < count << count; i++) {
        const size_t set = i / count, last = i % count, rest = set & ~((size_t)1 << last);
        table[i] = INFINITY;
        for (size_t before = 0; before < count && set & 1 && rest != set && last > 0; before++) {
            if (rest >> before & 1) {
                table[i] = fmin(table[i], table[rest * count + before] + lengths[before * count + last]);
            }
        }
        if (set + 1 == (size_t)1 << count) {
            best = fmin(best, table[i]);
        }
    }
    return best;
}

Test(plan, finds_the_shortest_tour_of_a_few_stations) {
    enum { TOUR_STATIONS = 11 };
    hm_random random = hm_random_stream(3, 0);
    for (int trial = 0; trial < 20; trial++) {
        double at[TOUR_STATIONS][3] = {{0}}, lengths[TOUR_STATIONS * TOUR_STATIONS];
        size_t order[TOUR_STATIONS], visited = 0;
        for (int i = 0; i < 2 * TOUR_STATIONS; i++) {
            at[i / 2][i % 2] = hm_random_between(&random, 0, 50);
        }
        for (int i = 0; i < TOUR_STATIONS * TOUR_STATIONS; i++) {
            lengths[i] = hm_distance(at[i / TOUR_STATIONS], at[i % TOUR_STATIONS]);
        }
        REQUIRE(hm_order_tour(lengths, TOUR_STATIONS, true, order) && order[0] == 0);
        for (int i = 0; i < TOUR_STATIONS; i++) {
            visited |= (size_t)1 << order[i];
        }
        REQUIRE(visited + 1 == 1 << TOUR_STATIONS);
        NEAR(tour_length(lengths, order, TOUR_STATIONS), shortest_tour(lengths, TOUR_STATIONS), 1e-9);
    }
}

// The widest view takes most of two others, which together see everything.
Test(plan, swaps_its_way_out_of_the_greedy_trap) {
    uint64_t rows[] = {0x0FF0 | 0x8000, 0x00FF, 0xFF00};
    const hm_targets targets = {.words = {&(hm_target_word){HM_FOR_SURFACE, 1}, 1, 1}};
    const hm_views views = {&targets, 3, 1, {rows, 3, 3}};
    for (int refines = 0; refines < 2; refines++) {
        hm_chosen chosen = {0};
        OK(hm_choose_stations(test_context()->pool, &views,
                              &(hm_choice_constraints){.most = 2, .enough = INFINITY, .refines = refines}, &chosen,
                              &test_error));
        REQUIRE(chosen.count == 2 &&
                hm_count_bits(rows[chosen.items[0]] | rows[chosen.items[1]]) == (refines ? 16 : 13));
        hm_array_free(&chosen);
    }
}
