// The simulator's ray patterns and effects.
#include "host/pipeline/sim/ray_counter.h"
#include "tests/support/program.h"

static const hm_box room = {{0, 0, 0}, {16, 10, 4}};

static void destroy_scanner(void *scanner) {
    hm_scanner_free(scanner);
}

static void destroy_hall(void *hall) {
    hm_hall_destroy(hall);
}

// Without range noise, so that points lie exactly on what they hit.
static hm_scanner *exact_scanner(const char *name, unsigned effects) {
    hm_scanner *scanner = at_end(destroy_scanner, test_memory(sizeof *scanner));
    OK(hm_scanner_named(name, scanner, &test_error));
    scanner->sensor.range_noise = scanner->sensor.range_noise_growth = 0;
    scanner->effects = effects;
    scanner->keeps_true_ranges = true;
    return scanner;
}

static const hm_hall *hall_with(unsigned effects) {
    hm_hall *hall = NULL;
    OK(hm_hall_new(&(hm_hall_options){.size = {16, 10, 4}, .seed = 3, .effects = effects}, &hall, &test_error));
    return at_end(destroy_hall, hall);
}

static hm_scanner *scan_at(const char *name, unsigned effects, size_t index, size_t count) {
    hm_scanner *scanner = exact_scanner(name, effects);
    OK(hm_scanner_scan_round(scanner, test_context()->pool, hall_with(effects), 1, index, count, &test_error));
    return scanner;
}

static size_t rays_of(const hm_scanner *scanner) {
    return scanner->points.count / 3;
}

static double range_of(const hm_scanner *scanner, size_t ray) {
    const float *xyz = &scanner->points.items[3 * ray];
    return hm_distance((const double[3]){xyz[0], xyz[1], xyz[2]}, (const double[3]){0});
}

static hm_point point_in_hall(const hm_scanner *scanner, size_t ray) {
    const float *xyz = &scanner->points.items[3 * ray];
    hm_point point;
    hm_pose_apply(&scanner->true_pose, (const double[3]){xyz[0], xyz[1], xyz[2]}, point.at);
    return point;
}

static double elevation_degrees(const hm_scanner *scanner, size_t ray) {
    return asin(scanner->points.items[3 * ray + 2] / range_of(scanner, ray)) / HM_DEGREE;
}

static bool is_nearer(const hm_scanner *scanner, const hm_scanner *ideal, size_t ray) {
    return range_of(scanner, ray) < range_of(ideal, ray) - 1e-4;
}

Test(sim_scanners, each_has_its_rays_and_height_and_puts_its_points_on_the_scene) {
    static const struct {
        const char *name;
        size_t rays;
        double height;
    } expected[] = {{"rings-16", 28800, 0.7},   {"rings-32", 57600, 0.7},       {"rings-64", 65536, 0.9},
                    {"rings-128", 131072, 0.9}, {"livox", 20000, 0.5},          {"planar", 1440, 0.2},
                    {"camera", 76800, 1},       {"thinned-tripod", 337500, 1.5}};
    const char *names = "";
    for (size_t i = 0; i < HM_COUNT_OF(expected); i++) {
        const hm_scanner *scanner = scan_at(expected[i].name, 0, 0, 1);
        REQUIRE(rays_of(scanner) == expected[i].rays);
        NEAR(scanner->true_pose.position[2], expected[i].height, 1e-9);

        size_t inside = 0;
        for (size_t ray = 0; ray < rays_of(scanner); ray++) {
            const hm_point point = point_in_hall(scanner, ray);
            inside += hm_is_finite(point.at) && hm_box_holds(&room, point.at, 1e-3);
        }
        REQUIRE((double)inside > 0.9 * (double)expected[i].rays, "%s: %zu", expected[i].name, inside);
        names = formatted("%s|%s", names, expected[i].name);
    }
    REQUIRE(strcmp(names + 1, HM_SCANNER_NAMES) == 0);
    REFUSED(hm_scanner_named("rings-17", &(hm_scanner){0}, &test_error), "rings-16|");
}

Test(sim_scanners, sixteen_rings_are_two_degrees_apart_and_a_planar_ring_is_level) {
    const hm_scanner *rings = scan_at("rings-16", 0, 0, 1), *planar = scan_at("planar", 0, 0, 1);
    for (size_t ring = 0; ring < 16; ring++) {
        NEAR(elevation_degrees(rings, 1800 * ring + 77), 2 * (double)ring - 15, 1e-4);
    }
    for (size_t ray = 0; ray < rays_of(planar); ray++) {
        NEAR(elevation_degrees(planar, ray), 0, 1e-6);
        NEAR(point_in_hall(planar, ray).at[2], 0.2, 0.05);
    }
}

Test(sim_scanners, a_livox_fills_its_view_with_new_directions_in_each_scan) {
    const hm_scanner *first = scan_at("livox", 0, 0, 2), *second = scan_at("livox", 0, 1, 2);
    double lowest = INFINITY, highest = -INFINITY;
    size_t repeated = 0;
    for (size_t ray = 0; ray < rays_of(first); ray++) {
        lowest = fmin(lowest, elevation_degrees(first, ray));
        highest = fmax(highest, elevation_degrees(first, ray));
        repeated += fabs(elevation_degrees(first, ray) - elevation_degrees(second, ray)) < 0.01;
    }
    NEAR(lowest, -7, 0.05);
    NEAR(highest, 52, 0.05);
    REQUIRE(repeated < 50);
}

Test(sim_scanners, drift_is_as_large_as_white_noise_but_smooth) {
    enum { ROUNDS = 60, SCANS = 60 };
    const hm_hall *hall = hall_with(0);
    for (int drifts = 0; drifts < 2; drifts++) {
        hm_scanner *scanner = exact_scanner("planar", drifts ? HM_EFFECT_DRIFT : 0);
        scanner->columns = 1;
        double squares = 0, step_squares = 0, last = 0;
        for (size_t i = 0; i < (size_t)ROUNDS * SCANS; i++) {
            OK(hm_scanner_scan_round(scanner, test_context()->pool, hall, i / SCANS, i % SCANS, SCANS, &test_error));
            const double position_error = scanner->believed_pose.position[0] - scanner->true_pose.position[0];
            squares += position_error * position_error;
            if (i % SCANS > 0) {
                step_squares += pow(position_error - last, 2);
            }
            last = position_error;
            REQUIRE(scanner->believed_pose.rotation[0][0] > 0.85, "it heads along the aisle");
        }
        NEAR(sqrt(squares / (ROUNDS * SCANS)), scanner->sensor.position_error, 0.002);
        NEAR(sqrt(step_squares / squares), drifts ? 0 : sqrt(2), 0.15);
    }
}

// The points that people add to a scan.
static hm_point_list *points_on_people(const char *name, size_t index, size_t count) {
    const hm_scanner *ideal = scan_at(name, 0, index, count), *busy = scan_at(name, HM_EFFECT_PEOPLE, index, count);
    hm_point_list *points = test_memory(sizeof *points);
    points->items = test_memory(rays_of(busy) * sizeof *points->items);
    for (size_t ray = 0; ray < rays_of(busy); ray++) {
        if (is_nearer(busy, ideal, ray)) {
            points->items[points->count++] = point_in_hall(busy, ray);
        }
    }
    REQUIRE(points->count > 100, "%zu", points->count);
    return points;
}

static double share_within(const hm_point_list *points, const hm_point_list *others, double distance) {
    double near = 0, all = 0;
    for (size_t i = 0; i < points->count; i += points->count / 100) {
        double nearest = INFINITY;
        for (size_t j = 0; j < others->count; j++) {
            nearest = fmin(nearest, hm_distance(points->items[i].at, others->items[j].at));
        }
        near += nearest < distance;
        all++;
    }
    return near / all;
}

Test(sim_scanners, people_walk_along_the_aisle_during_a_drive) {
    // The scans are 0.1 s apart.
    const hm_point_list *now = points_on_people("rings-32", 30, 120), *next = points_on_people("rings-32", 31, 120);
    for (size_t i = 0; i < now->count; i++) {
        NEAR(fabs(now->items[i].at[1] - 5), 0.7, 0.3);
        REQUIRE(now->items[i].at[2] < 1.751);
    }
    REQUIRE(share_within(now, next, 0.4) > 0.9);
    REQUIRE(share_within(now, points_on_people("rings-32", 50, 120), 0.4) < 0.5);
}

Test(sim_scanners, people_stand_in_new_places_for_each_tripod_station) {
    const hm_point_list *first = points_on_people("thinned-tripod", 60, 120);
    REQUIRE(share_within(first, points_on_people("thinned-tripod", 61, 120), 0.4) < 0.5);
}

// Of the rays that reach the first panel on that side of the aisle, between its posts.
static double share_returned(unsigned effect, double y) {
    hm_mesh panel = {0};
    hm_mesh_add_box(&panel, (hm_box){{2.8, y, 0.01}, {5.2, y, 1.99}});
    const hm_pose in_place = hm_pose_identity();
    hm_ray_counter counter = {0};
    OK(hm_ray_counter_build(&panel, &in_place, &counter, &test_error));

    hm_ray_counts counts = {0};
    hm_count_rays(&counter, scan_at("rings-128", effect, 0, 3), &counts);
    hm_ray_counter_free(&counter);
    hm_mesh_free(&panel);
    REQUIRE(counts.crossings > 10000);
    return (double)counts.hits / (double)(counts.hits + counts.crossings);
}

Test(sim_scanners, fences_and_glass_return_their_share_of_the_rays) {
    NEAR(share_returned(HM_EFFECT_FENCES, 6.05), 0.2, 0.01);
    NEAR(share_returned(HM_EFFECT_GLASS, 3.95), 0.02, 0.004);
    NEAR(share_returned(HM_EFFECT_FENCES, 3.95), 0, 0);
    NEAR(share_returned(HM_EFFECT_GLASS, 6.05), 0, 0);
}

Test(sim_scanners, a_polished_floor_shows_mirror_images_to_half_of_the_grazing_rays) {
    const hm_scanner *ideal = scan_at("rings-128", 0, 0, 1);
    const hm_scanner *polished = scan_at("rings-128", HM_EFFECT_POLISHED_FLOOR, 0, 1);
    double grazing = 0, mirrored = 0, on_walls = 0;
    for (size_t ray = 0; ray < rays_of(ideal); ray++) {
        const bool grazes =
            fabs(point_in_hall(ideal, ray).at[2]) < 1e-3 && range_of(ideal, ray) > 0.9 / sin(20 * HM_DEGREE) - 0.01;
        grazing += grazes;
        if (is_nearer(ideal, polished, ray)) {
            hm_point image = point_in_hall(polished, ray);
            image.at[2] = -image.at[2];
            REQUIRE(grazes && hm_box_holds(&room, image.at, 1e-3));
            mirrored++;
            on_walls += fmin(fabs(fabs(image.at[0] - 8) - 8), fabs(fabs(image.at[1] - 5) - 5)) < 1e-3;
        }
    }
    NEAR(mirrored / grazing, 0.5, 0.03);
    REQUIRE(on_walls > mirrored / 4);
}

Test(sim_scanners, mixed_pixels_lie_between_an_edge_and_its_background) {
    const hm_box boxes[] = {{{-3, -3, -3}, {3, 3, 3}}, {{2, -0.5, -3}, {2.01, 0.5, 3}}};
    const hm_pose pose = hm_pose_identity();
    hm_scanner *scanner = exact_scanner("rings-32", HM_EFFECT_MIXED_PIXELS);
    OK(hm_scanner_scan(scanner, test_context()->pool, scene_of_boxes(boxes, 2), &pose, 1, &test_error));

    size_t mixed = 0;
    for (size_t ray = 0; ray < rays_of(scanner); ray++) {
        if (fabs(range_of(scanner, ray) - scanner->true_ranges.items[ray]) > 1e-4) {
            const hm_point point = point_in_hall(scanner, ray);
            NEAR(point.at[0], 2.5, 0.51);
            NEAR(fabs(point.at[1]) / point.at[0], 0.25, 0.004);
            mixed++;
        }
    }
    REQUIRE(mixed > 32, "%zu", mixed);
}

Test(sim_scanners, dust_returns_from_the_air_and_lost_returns_give_no_point) {
    const hm_scanner *ideal = scan_at("rings-128", 0, 0, 1), *dusty = scan_at("rings-128", HM_EFFECT_DUST, 0, 1);
    const hm_scanner *lossy = scan_at("rings-128", HM_EFFECT_LOST_RETURNS, 0, 1);
    double dust_returns = 0, lost = 0;
    for (size_t ray = 0; ray < rays_of(ideal); ray++) {
        dust_returns += is_nearer(dusty, ideal, ray);
        lost += isnan(range_of(lossy, ray)) && !isnan(range_of(ideal, ray));
        REQUIRE(!is_nearer(ideal, dusty, ray) && !is_nearer(ideal, lossy, ray) && !is_nearer(lossy, ideal, ray));
    }
    NEAR(dust_returns / (double)rays_of(ideal), 0.001, 0.0003);
    NEAR(lost / (double)rays_of(ideal), 0.05, 0.003);
}

Test(sim_scanners, the_body_stays_in_the_sensors_frame_beyond_the_least_range) {
    const hm_scene *scene = scene_of_boxes(&(hm_box){{-3, -3, -3}, {3, 3, 3}}, 1);
    const char *names[] = {"rings-16", "planar", "camera"};
    for (size_t i = 0; i < HM_COUNT_OF(names); i++) {
        hm_scanner *scans[2];
        for (int j = 0; j < 2; j++) {
            const hm_pose pose = pose_at(j, 0, 0);
            scans[j] = exact_scanner(names[i], HM_EFFECT_BODY);
            OK(hm_scanner_scan(scans[j], test_context()->pool, scene, &pose, (uint64_t)j, &test_error));
        }

        size_t on_body = 0;
        for (size_t ray = 0; ray < rays_of(scans[0]); ray++) {
            if (range_of(scans[0], ray) < 1.9) {
                NEAR(range_of(scans[0], ray), 0.8, 0.3);
                NEAR(range_of(scans[1], ray), range_of(scans[0], ray), 0);
                on_body++;
            }
        }
        REQUIRE(on_body > rays_of(scans[0]) / 50 && on_body < rays_of(scans[0]) / 5, "%s: %zu", names[i], on_body);
    }
}

Test(sim_scanners, all_effects_together_give_the_same_scan_with_any_threads) {
    unsigned effects = 0;
    OK(hm_effects_parse("people,fences,glass,polished-floor,drift,mixed-pixels,dust,lost-returns, body", &effects,
                        &test_error));
    REQUIRE(effects == 2 * HM_EFFECT_BODY - 1);

    const hm_scanner *first = scan_at("rings-16", effects, 1, 3);
    hm_scanner *again = exact_scanner("rings-16", effects);
    for (hm_context **context = every_context(); *context; context++) {
        OK(hm_scanner_scan_round(again, (*context)->pool, hall_with(effects), 1, 1, 3, &test_error));
        for (size_t ray = 0; ray < rays_of(first); ray++) {
            const double range = range_of(first, ray);
            REQUIRE(range == range_of(again, ray) || (isnan(range) && isnan(range_of(again, ray))));
        }
    }
}

Test(sim_scanners, the_command_offers_scanners_effects_and_slides) {
    const char *folder = scratch("scans");
    const cJSON *answer = answer_of(WORDS("simulate", "--size", "16,10,4", "--scans", "1", "--scanner", "planar",
                                          "--effects", "body", "--small-equipment", "--changes", "1", "--slides", "1",
                                          "--slide-distance", "0.2", "-o", folder));
    REQUIRE(number_of(answer, "rays") == 1440 && length_of(answer, "changes") == 3);

    const cJSON *slid = cJSON_GetArrayItem(hm_json_member(answer, "changes"), 0);
    double displacement[3];
    OK(hm_json_numbers(slid, "displacement", displacement, 3, &test_error));
    CONTAINS(text_of(slid, "kind"), "moved");
    NEAR(hm_distance(displacement, (const double[3]){0}), 0.2, 1e-5);
    CONTAINS(text_of(cJSON_GetArrayItem(hm_json_member(answer, "changes"), 1), "name"), "bare_pallet");

    const char *ideal = scratch("ideal"), *dusty = scratch("dusty");
    answer_of(WORDS("simulate", "--scans", "1", "--scanner", "livox", "-o", ideal));
    answer_of(WORDS("simulate", "--scans", "1", "--scanner", "livox", "--effects", "dust", "-o", dusty));
    size_t size = 0, dusty_size = 0;
    const char *bytes = file_contents(formatted("%s/000000.pcd", ideal), &size);
    const char *dusty_bytes = file_contents(formatted("%s/000000.pcd", dusty), &dusty_size);
    REQUIRE(size == dusty_size && memcmp(bytes, dusty_bytes, size) != 0);

    require_failure(2, "did you mean \"people\"", WORDS("simulate", "--effects", "dust,peeple", "-o", folder));
    require_failure(2, "need a generated hall",
                    WORDS("simulate", "--effects", "glass", "--twin", "a.stl", "--poses", "a.txt", "-o", folder));
}
