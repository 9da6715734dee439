// Streams two simulated visits into maps, counts the rays at each change, and matches clusters to the changes.
#include "tests/support/visits.h"

#include "host/pipeline/sim/ray_counter.h"

enum { BEFORE, AFTER, VISITS };
// This many rays take a fraction of a second to cast and to map.
enum { RAYS_PER_VISIT = 1000000, MIN_SCANS = 4, MAX_SCANS = 60 };
enum { PLACING_ATTEMPTS = 10000 };

// The hall's objects keep this gap, so a centroid within half of it belongs to only one of them.
static const double object_gap = 0.4;
// The robot strays 0.3 m from the round, and nothing may stand within its least range.
static const double round_clearance = 0.9, round_step = 0.2;

// A place that an object has in only one of the visits.
typedef struct changed_place {
    true_change *change;
    int occupied_in; // BEFORE or AFTER
    hm_ray_counter counter;
    hm_ray_counts counts[VISITS];
} changed_place;

typedef struct changed_places {
    changed_place *items;
    size_t count;
} changed_places;

static void destroy_hall(void *hall) {
    hm_hall_destroy(hall);
}

static void destroy_clusters(void *clusters) {
    hm_clusters_destroy(clusters);
}

static double or_default(double value, double fallback) {
    return value > 0 ? value : fallback;
}

// The caller destroys it.
static hm_hall *build_hall(const visit_setup *setup, int visit) {
    hm_box *boxes = calloc(setup->planted_count + 1, sizeof *boxes);
    REQUIRE(boxes);
    hm_hall_options options = {
        .size = {or_default(setup->size[0], 16), or_default(setup->size[1], 10), or_default(setup->size[2], 4)},
        .seed = setup->seed,
        .density = or_default(setup->density, setup->small_equipment ? 0.3 : 0.6),
        .changes = visit == AFTER ? setup->changes : 0,
        .small_equipment = setup->small_equipment,
        .slides = visit == AFTER ? setup->slides : 0,
        .slide_distance = or_default(setup->slide_distance, 0.15),
        .slid_kind = setup->slid_kind,
        .effects = setup->effects,
        .boxes = boxes};

    const hm_object_change absent = visit == AFTER ? HM_OBJECT_REMOVED : HM_OBJECT_ADDED;
    for (size_t i = 0; i < setup->planted_count; i++) {
        if (setup->planted[i].change_kind != absent) {
            boxes[options.box_count++] = setup->planted[i].bounds;
        }
    }

    hm_hall *hall = NULL;
    OK(hm_hall_new(&options, &hall, &test_error));
    free(boxes);
    return hall;
}

static void add_place(changed_places *places, true_change *change, int occupied_in, const hm_mesh *shape,
                      const hm_pose *pose) {
    changed_place *place = &places->items[places->count++];
    *place = (changed_place){.change = change, .occupied_in = occupied_in};
    OK(hm_ray_counter_build(shape, pose, &place->counter, &test_error));
}

static void list_planted_changes(const visit_setup *setup, test_visits *visits, changed_places *places) {
    const hm_pose in_place = hm_pose_identity();
    for (size_t i = 0; i < setup->planted_count; i++) {
        const planted_box *box = &setup->planted[i];
        REQUIRE(box->change_kind != HM_OBJECT_SLID, "a planted box cannot slide");
        if (box->change_kind == HM_OBJECT_KEPT) {
            continue;
        }

        true_change *change = &visits->changes[visits->change_count++];
        *change = (true_change){.change_kind = box->change_kind, .bounds = box->bounds, .old_bounds = box->bounds};
        snprintf(change->name, sizeof change->name, "planted_%zu", i);

        hm_mesh shape = {0};
        hm_mesh_add_box(&shape, box->bounds);
        add_place(places, change, box->change_kind == HM_OBJECT_ADDED ? AFTER : BEFORE, &shape, &in_place);
        hm_mesh_free(&shape);
    }
}

static void list_equipment_changes(test_visits *visits, changed_places *places) {
    const hm_hall *hall = visits->hall;
    for (size_t i = 0; i < hall->objects.count; i++) {
        const hm_hall_object *object = &hall->objects.items[i];
        if (object->change_kind == HM_OBJECT_KEPT) {
            continue;
        }

        true_change *change = &visits->changes[visits->change_count++];
        *change = (true_change){
            .change_kind = object->change_kind, .bounds = object->bounds, .old_bounds = object->old_bounds};
        snprintf(change->name, sizeof change->name, "%s", object->name);
        hm_subtract(object->pose.position, object->old_pose.position, change->displacement);

        const hm_mesh *shape = &hall->twin.shapes.items[object->kind].mesh;
        if (object->change_kind != HM_OBJECT_ADDED) {
            add_place(places, change, BEFORE, shape, &object->old_pose);
        }
        if (object->change_kind != HM_OBJECT_REMOVED) {
            add_place(places, change, AFTER, shape, &object->pose);
        }
    }
}

static hm_map *map_visit(const visit_setup *setup, const hm_hall *hall, int visit, changed_places *places) {
    hm_scanner scanner = {0};
    const char *name = visit == AFTER && setup->second_scanner ? setup->second_scanner : setup->scanner;
    OK(hm_scanner_named(name, &scanner, &test_error));
    scanner.effects = setup->effects;
    scanner.keeps_true_ranges = true;
    scanner.sensor.position_error = or_default(setup->position_error, scanner.sensor.position_error);
    scanner.sensor.angle_error = or_default(setup->angle_error, scanner.sensor.angle_error);
    scanner.sensor.max_range = or_default(setup->max_range, scanner.sensor.max_range);
    const double usual_noise = scanner.sensor.range_noise;

    const size_t rays = scanner.columns * scanner.rows;
    const size_t usual_scans = (size_t)fmin(fmax(RAYS_PER_VISIT / (double)rays, MIN_SCANS), MAX_SCANS);
    const size_t scans = setup->scans > 0 ? setup->scans : usual_scans;

    hm_map *map = test_map(or_default(setup->resolution, 0.05));
    for (size_t scan = 0; scan < scans; scan++) {
        const bool is_poor = visit == AFTER && scan == scans / 2 && setup->poor_scan_noise > 0;
        scanner.sensor.range_noise = is_poor ? setup->poor_scan_noise : usual_noise;
        OK(hm_scanner_scan_round(&scanner, setup->context->pool, hall, (uint64_t)visit + 1, scan, scans, &test_error));
        if (visit == AFTER && scanner.true_pose.position[0] > setup->offset_beyond_x) {
            for (int axis = 0; axis < 3; axis++) {
                scanner.believed_pose.position[axis] += setup->pose_offset[axis];
            }
        }

        const hm_points points = hm_packed_points(scanner.points.items, rays);
        OK(hm_map_insert(setup->context, map, setup->names_sensor ? &scanner.sensor : NULL, &scanner.believed_pose,
                         &points, NULL, &test_error));
        for (size_t i = 0; i < places->count; i++) {
            hm_count_rays(&places->items[i].counter, &scanner, &places->items[i].counts[visit]);
        }
    }

    hm_scanner_free(&scanner);
    return map;
}

static uint64_t larger(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

const test_visits *visit_twice(visit_setup setup) {
    REQUIRE(setup.scanner, "name a scanner: " HM_SCANNER_NAMES);
    if (!setup.context) {
        setup.context = test_context();
    }
    test_visits *visits = test_memory(sizeof *visits);
    visits->context = setup.context;
    visits->hall = at_end(destroy_hall, build_hall(&setup, AFTER));

    const size_t most_changes = setup.planted_count + visits->hall->objects.count + 1;
    visits->changes = test_memory(most_changes * sizeof *visits->changes);
    changed_places places = {.items = test_memory(VISITS * most_changes * sizeof *places.items)};
    list_planted_changes(&setup, visits, &places);
    list_equipment_changes(visits, &places);

    hm_hall *first_hall = build_hall(&setup, BEFORE);
    visits->before = map_visit(&setup, first_hall, BEFORE, &places);
    visits->after = map_visit(&setup, visits->hall, AFTER, &places);
    hm_hall_destroy(first_hall);

    for (size_t i = 0; i < places.count; i++) {
        changed_place *place = &places.items[i];
        const int empty_in = place->occupied_in == BEFORE ? AFTER : BEFORE;
        place->change->hits = larger(place->change->hits, place->counts[place->occupied_in].hits);
        place->change->crossings = larger(place->change->crossings, place->counts[empty_in].crossings);
        hm_ray_counter_free(&place->counter);
    }
    return visits;
}

static bool has_room(const visit_setup *setup, const hm_hall *hall, const hm_box *box) {
    for (size_t i = 0; i < setup->planted_count; i++) {
        if (hm_boxes_meet(box, &setup->planted[i].bounds, object_gap)) {
            return false;
        }
    }

    const int steps = (int)ceil(hm_hall_round_length(hall) / round_step);
    for (int step = 0; step <= steps; step++) {
        double place[3] = {0}, heading = 0;
        hm_hall_round(hall, (double)step / steps, place, &heading);
        if (hm_box_holds(box, place, round_clearance)) {
            return false;
        }
    }
    return hm_hall_is_free(hall, box, object_gap);
}

hm_box random_free_box(visit_setup setup, const double size[3], hm_random *random) {
    hm_hall *hall = build_hall(&setup, AFTER);
    hm_box box = {.max = {0, 0, size[2]}};
    int attempts = 0;
    do {
        REQUIRE(attempts++ < PLACING_ATTEMPTS, "the hall has no room for another box");
        for (int axis = 0; axis < 2; axis++) {
            box.min[axis] = hm_random_between(random, 0, hall->options.size[axis]);
            box.max[axis] = box.min[axis] + size[axis];
        }
    } while (!has_room(&setup, hall, &box));

    hm_hall_destroy(hall);
    return box;
}

const hm_clusters *compare_visits(const test_visits *visits) {
    hm_clusters *clusters = NULL;
    OK(hm_compare(visits->context, visits->before, visits->after, NULL, &clusters, &test_error));
    return at_end(destroy_clusters, clusters);
}

static bool belongs_to(const hm_cluster *cluster, const true_change *change) {
    const hm_object_change opposite = cluster->kind == HM_EXCEEDING ? HM_OBJECT_REMOVED : HM_OBJECT_ADDED;
    const hm_box *bounds = cluster->kind == HM_EXCEEDING ? &change->bounds : &change->old_bounds;
    return change->change_kind != opposite && hm_box_holds(bounds, cluster->centroid, object_gap / 2);
}

static change_score score_change(const true_change *change, const hm_cluster *clusters, size_t count) {
    change_score score = {.move_error = INFINITY};
    for (size_t i = 0; i < count; i++) {
        if (!belongs_to(&clusters[i], change)) {
            continue;
        }
        if (score.clusters++ == 0) {
            score.first = i;
        }
        if (change->change_kind == HM_OBJECT_SLID && clusters[i].partner != HM_NO_PARTNER) {
            score.move_error = fmin(score.move_error, hm_distance(clusters[i].displacement, change->displacement));
        }
    }
    return score;
}

static void print_change(FILE *text, const true_change *change, const change_score *score) {
    static const char *const change_kinds[] = {
        [HM_OBJECT_REMOVED] = "removed", [HM_OBJECT_ADDED] = "added", [HM_OBJECT_SLID] = "slid"};
    const hm_box *box = &change->bounds;
    fprintf(text, "\n%s %s at %.2f, %.2f: %llu hits, %llu crossings, %zu clusters", change_kinds[change->change_kind],
            change->name, (box->min[0] + box->max[0]) / 2, (box->min[1] + box->max[1]) / 2,
            (unsigned long long)change->hits, (unsigned long long)change->crossings, score->clusters);
    if (change->change_kind == HM_OBJECT_SLID) {
        fprintf(text, ", move off by %.3f m", score->move_error);
    }
}

static bool is_false_alarm(const test_visits *visits, const hm_cluster *cluster) {
    for (size_t i = 0; i < visits->change_count; i++) {
        if (belongs_to(cluster, &visits->changes[i])) {
            return false;
        }
    }
    return true;
}

visit_score score_cluster_array(const test_visits *visits, const hm_cluster *clusters, size_t count) {
    char *lines = NULL;
    size_t length = 0;
    FILE *text = open_memstream(&lines, &length);
    REQUIRE(text);

    change_score *scores = test_memory((visits->change_count + 1) * sizeof *scores);
    visit_score score = {.changes = scores};
    for (size_t i = 0; i < visits->change_count; i++) {
        const true_change *change = &visits->changes[i];
        const bool is_well_observed = change->hits >= WELL_OBSERVED_RAYS && change->crossings >= WELL_OBSERVED_RAYS;
        scores[i] = score_change(change, clusters, count);
        score.found += scores[i].clusters > 0;
        score.well_observed += is_well_observed;
        score.overlooked += is_well_observed && scores[i].clusters == 0;
        score.split += scores[i].clusters > (change->change_kind == HM_OBJECT_SLID ? 2U : 1U);
        print_change(text, change, &scores[i]);
    }

    for (size_t i = 0; i < count; i++) {
        const hm_cluster *cluster = &clusters[i];
        if (is_false_alarm(visits, cluster)) {
            score.false_alarms++;
            fprintf(text, "\nfalse alarm: %llu %s voxels at %.2f, %.2f, %.2f", (unsigned long long)cluster->voxels,
                    cluster->kind == HM_EXCEEDING ? "exceeding" : "missing", cluster->centroid[0], cluster->centroid[1],
                    cluster->centroid[2]);
        }
    }

    REQUIRE(fclose(text) == 0);
    score.text = at_end(free, lines);
    return score;
}

visit_score score_clusters(const test_visits *visits, const hm_clusters *clusters) {
    const size_t count = hm_clusters_count(clusters);
    hm_cluster *array = test_memory((count + 1) * sizeof *array);
    for (size_t i = 0; i < count; i++) {
        array[i] = *hm_clusters_at(clusters, i);
    }
    return score_cluster_array(visits, array, count);
}
