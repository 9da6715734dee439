// Chooses the submaps that should overlap, registers them, and adds what aligns to the graph.
#include "host/analysis/pose_graph/linking.h"

// Each submap is registered with so many of those on the way to it, and so many that would close a loop.
enum { NEIGHBOURS = 3, LOOP_CANDIDATES = 2 };

// A way is a loop if it has so many submaps, and is so many times as long as the distance between its ends.
enum { FEWEST_LOOP_SUBMAPS = 3 };
static const double least_loop_detour = 3;

// The deviations of a step between given poses. They are several times those of poor wheel odometry, so that the steps
// hold only what no registration does.
static const double least_shift_deviation = 0.02, shift_deviation_per_metre = 0.1;
static const double least_turn_deviation = 0.002, turn_deviation_per_metre = 0.01, turn_deviation_per_radian = 0.05;

// The deviations of the scan that holds the graph, in metres and radians, without and with a map.
static const double firm_deviation = 1e-4, loose_deviation = 1;

// What a camera sees of a floor and a few walls fits in many places, so its loops must fit well in every direction.
static const double least_camera_loop_fitness = 0.25;

// A second guess is tried if it is more than a surfel's edge or this angle from the first.
static const double least_other_turn = 5 * HM_DEGREE;

void hm_linker_free(hm_linker *linker) {
    for (int i = 0; i < HM_CACHED_SUBMAPS; i++) {
        hm_structure_free(&linker->cache[i].structure);
    }
    hm_structure_free(&linker->map);
    hm_array_free(&linker->links);
    hm_array_free(&linker->points);
    hm_array_free(&linker->travel);
}

static hm_submap *submap_at(const hm_linker *linker, uint32_t submap) {
    return &linker->trajectory->submaps.items[submap];
}

static const hm_pose *keyframe_pose(const hm_linker *linker, uint32_t submap) {
    return &linker->trajectory->graph.poses.items[submap_at(linker, submap)->keyframe];
}

// These two take none for the map.

static uint32_t part_of(const hm_linker *linker, uint32_t submap) {
    return submap == HM_NO_INDEX ? HM_MAP_PART : submap_at(linker, submap)->part;
}

static uint32_t node_of(const hm_linker *linker, uint32_t submap) {
    return submap == HM_NO_INDEX ? HM_FIXED_FRAME : submap_at(linker, submap)->keyframe;
}

// Whether the later of two submaps, or the one that is not the map, was reached by a step of a drive.
static bool is_in_drive(const hm_linker *linker, uint32_t source, uint32_t target) {
    const uint32_t later = target != HM_NO_INDEX && target > source ? target : source;
    return hm_follows_odometry(linker->trajectory, submap_at(linker, later));
}

hm_status hm_add_submap_views(hm_linker *linker, uint32_t submap, const hm_pose *frame_from_submap,
                              hm_structure *structure, hm_error *error) {
    const hm_submap *stored = submap_at(linker, submap);
    structure->surfels.edge = linker->edge;
    for (int i = 0; i < stored->view_count; i++) {
        HM_TRY(hm_spool_read(&linker->trajectory->spool, &stored->views[i].points, &linker->points, error));
        const hm_points points = hm_packed_points(linker->points.items, linker->points.count / 3);
        const hm_pose pose = hm_pose_multiply(frame_from_submap, &stored->views[i].submap_from_sensor);
        HM_TRY(hm_structure_add_scan(structure, &points, &pose, NULL, error));
    }
    return HM_OK;
}

// Gives a submap's structure in its own frame, which outlasts the next few calls.
static hm_status load_submap(hm_linker *linker, uint32_t submap, const hm_structure **structure, hm_error *error) {
    hm_cached_submap *entry = &linker->cache[0];
    for (int i = 0; i < HM_CACHED_SUBMAPS; i++) {
        hm_cached_submap *other = &linker->cache[i];
        if (other->last_use > 0 && other->submap == submap) {
            other->last_use = ++linker->uses;
            *structure = &other->structure;
            return HM_OK;
        }
        if (other->last_use < entry->last_use) {
            entry = other;
        }
    }

    const hm_pose identity = hm_pose_identity();
    hm_structure_free(&entry->structure);
    entry->submap = submap;
    entry->last_use = ++linker->uses;
    *structure = &entry->structure;
    HM_TRY(hm_add_submap_views(linker, submap, &identity, &entry->structure, error));
    return hm_structure_finish(&entry->structure, linker->trajectory->context->pool, error);
}

// Takes a request without its source. The guess and the result's pose are those of the source's keyframe.
static hm_status register_keyframe(hm_linker *linker, uint32_t source, hm_registration_request request,
                                   hm_registration *result, hm_error *error) {
    const hm_submap *submap = submap_at(linker, source);
    const hm_pose keyframe_from_submap = hm_pose_inverse(&submap->submap_from_keyframe);
    const hm_pose guess = request.guess;
    request.guess = hm_pose_multiply(&guess, &keyframe_from_submap);
    request.noise = fmax(request.noise, submap->noise);
    HM_TRY(load_submap(linker, source, &request.source, error));
    HM_TRY(hm_register(linker->trajectory->context, &request, result, error));

    result->pose = hm_pose_multiply(&result->pose, &submap->submap_from_keyframe);
    for (int i = 0; i < result->rival_count; i++) {
        result->rivals[i].pose = hm_pose_multiply(&result->rivals[i].pose, &submap->submap_from_keyframe);
    }
    hm_registration_limit(result, &guess, submap->view);
    return HM_OK;
}

hm_status hm_register_in_hall(hm_linker *linker, uint32_t source, const hm_structure *target, hm_search search,
                              hm_registration *result, hm_error *error) {
    const hm_registration_request request = {
        .target = target, .guess = *keyframe_pose(linker, source), .search = search};
    return register_keyframe(linker, source, request, result, error);
}

// The guess and the result take the source's keyframe to the target's, or to the hall where the target is the map.
static hm_status register_pair(hm_linker *linker, uint32_t source, uint32_t target, const hm_pose *guess,
                               hm_registration *result, hm_error *error) {
    hm_registration_request request = {.target = &linker->map, .guess = *guess, .search = HM_SEARCH_NEAR};
    if (target == HM_NO_INDEX) {
        return register_keyframe(linker, source, request, result, error);
    }

    const hm_submap *submap = submap_at(linker, target);
    request.guess = hm_pose_multiply(&submap->submap_from_keyframe, guess);
    request.noise = submap->noise;
    const hm_structure *loaded = NULL;
    HM_TRY(load_submap(linker, target, &loaded, error));
    const bool is_guess_close = is_in_drive(linker, source, target) && !hm_is_loop(linker, source, target);
    const hm_structure structure = is_guess_close ? hm_target_without_search(loaded) : *loaded;
    request.target = &structure;
    HM_TRY(register_keyframe(linker, source, request, result, error));

    const hm_pose keyframe_from_submap = hm_pose_inverse(&submap->submap_from_keyframe);
    hm_registration_move(result, &keyframe_from_submap);

    const bool is_unmistakable =
        result->uncertainty.weak_count == 0 && result->rating.fitness >= least_camera_loop_fitness;
    if (result->outcome == HM_ALIGNED && submap->view == HM_VIEW_NARROW && hm_is_loop(linker, source, target) &&
        !is_unmistakable) {
        result->outcome = HM_POOR_FIT;
    }
    return HM_OK;
}

void hm_move_part(hm_linker *linker, uint32_t scan, const hm_pose *pose) {
    hm_trajectory *trajectory = linker->trajectory;
    hm_pose *poses = trajectory->graph.poses.items;
    const uint32_t part = part_of(linker, trajectory->nodes.items[scan].submap);
    const hm_pose before = poses[scan], after = hm_pose_as_read(pose);

    for (size_t i = 0; i < trajectory->nodes.count; i++) {
        const uint32_t submap = trajectory->nodes.items[i].submap;
        if (submap != HM_NO_INDEX && part_of(linker, submap) == part) {
            const hm_pose relative = hm_pose_between(&before, &poses[i]);
            poses[i] = hm_pose_multiply(&after, &relative);
        }
    }
}

// Of two parts that are joined, the main one stays as it is, and otherwise the earlier.
static bool does_source_stay(const hm_linker *linker, const hm_link *link) {
    const uint32_t source = part_of(linker, link->source), target = part_of(linker, link->target);
    return target != linker->main_part && (source == linker->main_part || source < target);
}

static void move_parts_together(hm_linker *linker, const hm_link *link) {
    if (does_source_stay(linker, link)) {
        const hm_pose source_from_target = hm_pose_inverse(&link->registration.pose);
        const hm_pose pose = hm_pose_multiply(keyframe_pose(linker, link->source), &source_from_target);
        hm_move_part(linker, node_of(linker, link->target), &pose);
    } else {
        const hm_pose frame = link->target == HM_NO_INDEX ? hm_pose_identity() : *keyframe_pose(linker, link->target);
        const hm_pose pose = hm_pose_multiply(&frame, &link->registration.pose);
        hm_move_part(linker, node_of(linker, link->source), &pose);
    }
}

static void unite_parts(hm_linker *linker, const hm_link *link) {
    const bool stays = does_source_stay(linker, link);
    const uint32_t kept = part_of(linker, stays ? link->source : link->target);
    const uint32_t dropped = part_of(linker, stays ? link->target : link->source);
    for (uint32_t i = 0; i < linker->trajectory->submaps.count; i++) {
        if (part_of(linker, i) == dropped) {
            submap_at(linker, i)->part = kept;
        }
    }
}

hm_status hm_add_link(hm_linker *linker, uint32_t source, uint32_t target, const hm_registration *registration,
                      hm_error *error) {
    hm_pose_graph *graph = &linker->trajectory->graph;
    const hm_link link = {source, target, (uint32_t)graph->edges.count, *registration};
    HM_TRY_ALLOC(hm_array_push(&linker->links, link), error);

    // A station's given pose is only a hint. In a drive, a registration has to be believable by the odometry.
    const bool is_apart = part_of(linker, source) != part_of(linker, target);
    if (is_apart && !is_in_drive(linker, source, target)) {
        move_parts_together(linker, &link);
    }

    const hm_graph_edge edge = hm_registration_edge(registration, node_of(linker, target), node_of(linker, source),
                                                    HM_LOSS_BOUNDED, submap_at(linker, source)->view);
    HM_TRY(hm_pose_graph_close_loop(graph, &edge, error));
    if (is_apart && hm_pose_graph_agrees(graph, &edge)) {
        unite_parts(linker, &link);
    }
    return HM_OK;
}

void hm_note_failure(hm_linker *linker, uint32_t submap, const hm_registration *failure) {
    const uint32_t scan = node_of(linker, submap);
    hm_registration *kept = &linker->trajectory->adjustment->scans.items[scan].alignment;
    const bool is_tracked = linker->trajectory->nodes.items[scan].tracking_edge != HM_NO_INDEX;
    if (!is_tracked && (failure->outcome == HM_AMBIGUOUS || failure->rating.fitness >= kept->rating.fitness)) {
        *kept = *failure;
    }
}

// One badly placed scan misleads the guesses of those after it, so their given poses get a try as well. Returns whether
// those say anything else than the guess does, and then replaces it.
static bool guess_by_given_poses(const hm_linker *linker, uint32_t source, uint32_t target, hm_pose *guess) {
    const hm_adjusted_scan *scans = linker->trajectory->adjustment->scans.items;
    const hm_adjusted_scan *to = &scans[node_of(linker, source)];
    const hm_adjusted_scan *from = target == HM_NO_INDEX ? NULL : &scans[node_of(linker, target)];
    if (!to->has_given_pose || (from && !from->has_given_pose)) {
        return false;
    }

    const hm_pose given = from ? hm_pose_between(&from->given, &to->given) : to->given;
    const hm_pose difference = hm_pose_between(guess, &given);
    const double distance = hm_distance(guess->position, given.position);
    *guess = given;
    return distance > linker->edge || hm_turn_angle(&difference) > least_other_turn;
}

// A source that sees a wall which the target does not, as at the end of a corridor, fits poorly in that direction. The
// target may still fit the source.
static hm_status link_in_reverse(hm_linker *linker, uint32_t later, uint32_t earlier, hm_error *error) {
    const hm_pose guess =
        hm_pose_graph_relative(&linker->trajectory->graph, node_of(linker, later), node_of(linker, earlier));
    hm_registration found;
    HM_TRY(register_pair(linker, earlier, later, &guess, &found, error));
    if (found.outcome == HM_ALIGNED) {
        HM_TRY(hm_add_link(linker, earlier, later, &found, error));
    }
    return HM_OK;
}

static hm_status link_pair(hm_linker *linker, uint32_t source, uint32_t target, hm_error *error) {
    hm_pose guess =
        hm_pose_graph_relative(&linker->trajectory->graph, node_of(linker, target), node_of(linker, source));
    hm_registration found;
    HM_TRY(register_pair(linker, source, target, &guess, &found, error));

    const bool is_apart = part_of(linker, source) != part_of(linker, target);
    if (found.outcome != HM_ALIGNED && is_apart && guess_by_given_poses(linker, source, target, &guess)) {
        HM_TRY(register_pair(linker, source, target, &guess, &found, error));
    }
    if (found.outcome == HM_ALIGNED) {
        return hm_add_link(linker, source, target, &found, error);
    }

    if (target != HM_NO_INDEX) {
        hm_registration_move(&found, keyframe_pose(linker, target));
    }
    hm_note_failure(linker, source, &found);

    if (is_apart && target != HM_NO_INDEX && found.outcome == HM_POOR_FIT) {
        return link_in_reverse(linker, source, target, error);
    }
    return HM_OK;
}

void hm_measure_travel(hm_linker *linker) {
    double travel = 0;
    for (uint32_t i = 0; i < linker->travel.count; i++) {
        if (i > 0) {
            travel += hm_distance(keyframe_pose(linker, i - 1)->position, keyframe_pose(linker, i)->position);
        }
        linker->travel.items[i] = travel;
    }
}

bool hm_is_loop(const hm_linker *linker, uint32_t a, uint32_t b) {
    // Scans without poses may come in any order, which is then no way at all.
    const hm_submap *first = submap_at(linker, a), *second = submap_at(linker, b);
    const bool have_poses =
        hm_submap_has_pose(linker->trajectory, first) && hm_submap_has_pose(linker->trajectory, second);
    if ((!have_poses && first->run != second->run) || (a > b ? a - b : b - a) < FEWEST_LOOP_SUBMAPS) {
        return false;
    }

    const double way = fabs(linker->travel.items[a] - linker->travel.items[b]);
    const double distance = hm_distance(keyframe_pose(linker, a)->position, keyframe_pose(linker, b)->position);
    return way > least_loop_detour * distance && way > first->radius + second->radius;
}

// Grows with the distance between two submaps' sensors, and between what those see. It is infinite if they should have
// nothing in common.
static double remoteness(const hm_linker *linker, uint32_t a, uint32_t b) {
    double centres[2][3];
    hm_pose_apply(keyframe_pose(linker, a), submap_at(linker, a)->centre, centres[0]);
    hm_pose_apply(keyframe_pose(linker, b), submap_at(linker, b)->centre, centres[1]);

    const double apart = hm_distance(centres[0], centres[1]);
    if (apart > submap_at(linker, a)->radius + submap_at(linker, b)->radius) {
        return INFINITY;
    }
    return apart + hm_distance(keyframe_pose(linker, a)->position, keyframe_pose(linker, b)->position);
}

typedef struct candidate {
    uint32_t submap;
    double remoteness;
} candidate;

// Inserts into a list of fixed length that has the nearest first.
static void keep_nearest(candidate *list, int length, candidate newcomer) {
    for (int i = 0; i < length; i++) {
        if (newcomer.remoteness < list[i].remoteness) {
            const candidate displaced = list[i];
            list[i] = newcomer;
            newcomer = displaced;
        }
    }
}

static bool are_linked(const hm_linker *linker, uint32_t a, uint32_t b) {
    for (size_t i = 0; i < linker->links.count; i++) {
        const hm_link *link = &linker->links.items[i];
        if ((link->source == a && link->target == b) || (link->source == b && link->target == a)) {
            return true;
        }
    }
    return false;
}

// The candidates are the submaps of the main part, or else the earlier ones that have poses.
static hm_status link_with_nearest(hm_linker *linker, uint32_t source, bool takes_main_part, hm_error *error) {
    candidate nearest[NEIGHBOURS + LOOP_CANDIDATES];
    for (size_t i = 0; i < HM_COUNT_OF(nearest); i++) {
        nearest[i] = (candidate){HM_NO_INDEX, INFINITY};
    }

    hm_measure_travel(linker);
    for (uint32_t i = 0; i < linker->trajectory->submaps.count; i++) {
        const bool is_candidate = takes_main_part
                                      ? i != source && part_of(linker, i) == linker->main_part
                                      : i < source && hm_submap_has_pose(linker->trajectory, submap_at(linker, i));
        if (!is_candidate) {
            continue;
        }

        const candidate other = {i, remoteness(linker, source, i)};
        if (hm_is_loop(linker, source, i)) {
            keep_nearest(nearest + NEIGHBOURS, LOOP_CANDIDATES, other);
        } else {
            keep_nearest(nearest, NEIGHBOURS, other);
        }
    }

    for (size_t i = 0; i < HM_COUNT_OF(nearest); i++) {
        if (nearest[i].submap != HM_NO_INDEX && !are_linked(linker, source, nearest[i].submap)) {
            HM_TRY(link_pair(linker, source, nearest[i].submap, error));
        }
    }
    return HM_OK;
}

hm_status hm_link_with_main_part(hm_linker *linker, uint32_t source, hm_error *error) {
    if (linker->has_map && !are_linked(linker, source, HM_NO_INDEX)) {
        HM_TRY(link_pair(linker, source, HM_NO_INDEX, error));
    }
    return link_with_nearest(linker, source, true, error);
}

void hm_set_gauge(hm_linker *linker, uint32_t scan) {
    hm_pose_graph *graph = &linker->trajectory->graph;
    const double deviation = linker->has_map ? loose_deviation : firm_deviation;
    graph->edges.items[linker->gauge_edge] =
        (hm_graph_edge){.from = HM_FIXED_FRAME,
                        .to = scan,
                        .measured = graph->poses.items[scan],
                        .information = hm_isotropic_information(deviation, deviation)};
}

// Puts a scan that was not tracked at a pose, with all that was tracked from it.
static void guess_pose(hm_linker *linker, uint32_t scan, const hm_pose *pose) {
    const hm_scan_node *node = &linker->trajectory->nodes.items[scan];
    if (node->submap == HM_NO_INDEX) {
        linker->trajectory->graph.poses.items[scan] = hm_pose_as_read(pose);
    } else if (node->tracking_edge == HM_NO_INDEX) {
        hm_move_part(linker, scan, pose);
    }
}

// A map that was refined before knows how far the given poses had drifted by its last scan.
static void begin_at_given_pose(hm_linker *linker, uint32_t scan) {
    const hm_map *map = linker->trajectory->request->map;
    const hm_drift *drift = linker->has_map ? hm_odometry_drift(&map->odometry, "") : NULL;
    if (drift) {
        const hm_pose *given = &linker->trajectory->adjustment->scans.items[scan].given;
        const hm_pose pose = hm_pose_multiply(&drift->hall_from_odometry, given);
        guess_pose(linker, scan, &pose);
    }
    hm_set_gauge(linker, scan);
}

static hm_status follow_odometry(hm_linker *linker, uint32_t last, uint32_t scan, hm_error *error) {
    hm_trajectory *trajectory = linker->trajectory;
    const hm_adjusted_scan *scans = trajectory->adjustment->scans.items;
    const hm_pose step = hm_pose_between(&scans[last].given, &scans[scan].given);
    const hm_pose pose = hm_pose_multiply(&trajectory->graph.poses.items[last], &step);
    guess_pose(linker, scan, &pose);

    hm_scan_node *node = &trajectory->nodes.items[scan];
    const double length = sqrt(hm_dot(step.position, step.position));
    const double shift = least_shift_deviation + node->position_error + shift_deviation_per_metre * length;
    const double turn = least_turn_deviation + node->angle_error + turn_deviation_per_metre * length +
                        turn_deviation_per_radian * hm_turn_angle(&step);
    const hm_graph_edge edge = {.from = last,
                                .to = scan,
                                .loss = HM_LOSS_CAUCHY,
                                .measured = step,
                                .information = hm_isotropic_information(shift, turn)};
    node->odometry_edge = (uint32_t)trajectory->graph.edges.count;
    HM_TRY_ALLOC(hm_array_push(&trajectory->graph.edges, edge), error);
    return HM_OK;
}

// The median of the submaps' edges, so that one scan in a closet or a yard does not decide.
static hm_status choose_edge(hm_linker *linker, hm_error *error) {
    const size_t count = linker->trajectory->submaps.count;
    hm_coordinates *edges = &linker->points;
    HM_TRY_ALLOC(hm_array_resize(edges, count), error);
    for (uint32_t i = 0; i < count; i++) {
        edges->items[i] = (float)submap_at(linker, i)->edge;
    }

    hm_array_sort(edges, hm_order_floats);
    linker->edge = count > 0 ? edges->items[count / 2] : 0;
    return HM_OK;
}

static hm_status begin_linking(hm_linker *linker, hm_error *error) {
    hm_trajectory *trajectory = linker->trajectory;
    HM_TRY(choose_edge(linker, error));
    HM_TRY_ALLOC(hm_array_resize(&linker->travel, trajectory->submaps.count), error);

    const hm_map *map = trajectory->request->map;
    linker->has_map = map && map->grid.bricks.count > 0;
    if (linker->has_map) {
        HM_TRY(hm_structure_from_map(trajectory->context->pool, map, &linker->map, error));
    }

    linker->gauge_edge = (uint32_t)trajectory->graph.edges.count;
    HM_TRY_ALLOC(hm_array_resize(&trajectory->graph.edges, linker->gauge_edge + 1), error);
    hm_set_gauge(linker, 0);
    return HM_OK;
}

hm_status hm_link_by_given_poses(hm_linker *linker, hm_error *error) {
    const hm_trajectory *trajectory = linker->trajectory;
    HM_TRY(begin_linking(linker, error));

    uint32_t last = HM_NO_INDEX;
    for (uint32_t scan = 0; scan < trajectory->nodes.count; scan++) {
        if (trajectory->adjustment->scans.items[scan].has_given_pose) {
            if (last == HM_NO_INDEX) {
                begin_at_given_pose(linker, scan);
            } else {
                HM_TRY(follow_odometry(linker, last, scan, error));
            }
            last = scan;
        }

        const uint32_t submap = trajectory->nodes.items[scan].submap;
        const bool is_keyframe = submap != HM_NO_INDEX && node_of(linker, submap) == scan;
        if (!is_keyframe || !hm_submap_has_pose(trajectory, submap_at(linker, submap))) {
            continue;
        }
        if (linker->has_map) {
            HM_TRY(link_pair(linker, submap, HM_NO_INDEX, error));
        }
        HM_TRY(link_with_nearest(linker, submap, false, error));
    }
    return HM_OK;
}
