// Cells are linked three times: into groups, which show what lies around each thing; into the groups' parts, each of
// which is kept or dropped; and what is kept into objects. So a person or a fence next to a real change neither hides
// it nor joins it to another. Where a fence or a walker's trail touches one, its cells are taken out and the remnants
// are linked once more.
#include "host/analysis/change/objects.h"

#include "host/analysis/change/surroundings.h"

// Parts of one object are linked across gaps up to this, such as those between a rack's shelves and its sparse posts.
// Finer voxels ask for denser rays, which leave smaller gaps, and then keep neighbouring objects apart.
static const double link_distance = 0.3;
enum { MOST_LINK_VOXELS = 7 };
// Within this many voxels of a sensor's height a level plate is edge-on to it, and from this angle it is seen steeply.
static const double edge_on_voxels = 5, steep_angle = 20 * HM_DEGREE;
// In a group whose surfaces are dense, a part with less worth is a stray point or two.
static const double least_part_worth = 1, dense_share = 0.5;

typedef HM_ARRAY(hm_cell) cell_array;

typedef enum group_kind { WEAK_GROUP, SPARSE_GROUP, DENSE_GROUP, INTERMITTENT_GROUP } group_kind;

// What is known of a cell's group.
typedef struct membership {
    group_kind group;
    hm_viewing viewing;
    bool is_kept;
    bool is_narrow;  // its group has no room for a person and something else
    bool has_sheet;  // its group has a porous sheet
    bool is_remnant; // porous cells were taken from its part
    hm_remnant_rule remnant_rule;
} membership;

typedef struct object_search {
    hm_context *context;
    const hm_map_pair *maps;
    const hm_rules *rules;
    double least_worth;
    const hm_object_visitor *visitor;
    hm_tree_pair trees;
    bool has_remnants; // of parts from which porous cells were taken

    cell_array cells;                  // in the order of their keys
    HM_ARRAY(membership) memberships;  // of each
    HM_ARRAY(uint32_t) next;           // cell of the same cluster, or 0 after the last
    HM_ARRAY(hm_placed_cell) gathered; // the cells of the cluster that is being judged
} object_search;

static hm_placed_cell place_cell(const object_search *search, const hm_cell *cell) {
    hm_placed_cell placed = {.cell = *cell};
    for (int axis = 0; axis < 3; axis++) {
        placed.corner[axis] =
            hm_key_corner(search->trees.surfaces.keys[hm_cell_node(cell->key)], axis) + hm_cell_corner(cell->key, axis);
    }
    return placed;
}

// Null where the map is not from scans with origins.
static const hm_sensor_origin *nearest_origin(const hm_history *scans, const double point[3]) {
    const hm_sensor_origin *nearest = NULL;
    double least = INFINITY;
    for (const hm_sensor_origin *sensor_origin = scans->sensor_origins.items;
         sensor_origin < hm_array_end(&scans->sensor_origins); sensor_origin++) {
        double apart[3];
        hm_subtract(sensor_origin->position, point, apart);
        if (hm_dot(apart, apart) < least) {
            least = hm_dot(apart, apart);
            nearest = sensor_origin;
        }
    }
    return nearest;
}

static hm_viewing viewing_of(const object_search *search, const hm_moments *moments) {
    double centroid[3];
    for (int axis = 0; axis < 3; axis++) {
        // From its lowest voxel, as the sum itself may be too large for a double to hold exactly.
        const double steps =
            (double)(moments->sum[axis] - moments->min[axis] * moments->voxels) / (double)moments->voxels;
        centroid[axis] = ((double)moments->min[axis] + steps + 0.5) * search->trees.resolution;
    }

    const hm_history *provers = search->maps->empty_scans;
    hm_viewing viewing = {.is_planar = provers->is_planar || search->maps->surface_scans->is_planar,
                          .has_tripod_surfaces = hm_history_is_from_tripods(search->maps->surface_scans),
                          .units_per_scan = hm_history_units_per_scan(provers)};

    const hm_sensor_origin *sensor_origin = nearest_origin(provers, centroid);
    if (sensor_origin) {
        double apart[3];
        hm_subtract(centroid, sensor_origin->position, apart);
        viewing.is_edge_on = fabs(apart[2]) <= edge_on_voxels * search->trees.resolution;
        viewing.is_steep = fabs(apart[2]) >= tan(steep_angle) * hypot(apart[0], apart[1]);
    }
    return viewing;
}

// The floor under the sensor that was nearest to a node.
static hm_sensor_floor floor_for_node(const object_search *search, uint32_t node) {
    const hm_box bounds = hm_node_bounds(search->trees.resolution, search->trees.surfaces.keys[node]);
    double middle[3];
    for (int axis = 0; axis < 3; axis++) {
        middle[axis] = (bounds.min[axis] + bounds.max[axis]) / 2;
    }

    const hm_sensor_origin *sensor_origin = nearest_origin(search->maps->surface_scans, middle);
    return sensor_origin ? hm_floor_under_sensor(&search->trees, sensor_origin) : (hm_sensor_floor){.is_found = false};
}

static uint64_t voxels_in_scope(const object_search *search, const int64_t cell_corner[3]) {
    uint64_t scope = 0;
    for (int z = 0; z < 4; z++) {
        const int64_t corner[3] = {cell_corner[0], cell_corner[1], cell_corner[2] + z};
        scope |= hm_layer_quarter(hm_layer_in_scope(search->rules, search->trees.resolution, corner), 0) << 16 * z;
    }
    return scope;
}

// Keeps the voxels that are in scope and above the floor.
static bool select_cells(object_search *search, const hm_cell_list *cells) {
    if (!hm_array_reserve(&search->cells, cells->count) || !hm_array_reserve(&search->next, cells->count) ||
        !hm_array_reserve(&search->memberships, cells->count)) {
        return false;
    }

    uint32_t node = HM_NO_NODE;
    hm_sensor_floor floor = {.is_found = false};
    for (size_t i = 0; i < cells->count; i++) {
        hm_placed_cell placed = place_cell(search, &cells->items[i]);
        if (hm_cell_node(placed.cell.key) != node) {
            node = hm_cell_node(placed.cell.key);
            floor = floor_for_node(search, node);
        }

        placed.cell.members &=
            voxels_in_scope(search, placed.corner) & hm_voxels_above_floor(&search->trees, &floor, placed.corner);
        if (placed.cell.members != 0) {
            search->cells.items[search->cells.count++] = placed.cell;
        }
    }
    return true;
}

// Judges the cluster that begins with this cell, and whose cells have been gathered. False where memory runs out.
typedef bool cluster_judge(object_search *search, uint32_t root, const hm_moments *moments);

static bool gather_cluster(object_search *search, uint32_t root) {
    search->gathered.count = 0;
    uint32_t cell = root;
    do {
        if (!hm_array_push(&search->gathered, place_cell(search, &search->cells.items[cell]))) {
            return false;
        }
        cell = search->next.items[cell];
    } while (cell != 0);
    return true;
}

static void mark_cluster(object_search *search, uint32_t root, membership value) {
    uint32_t cell = root;
    do {
        search->memberships.items[cell] = value;
        cell = search->next.items[cell];
    } while (cell != 0);
}

// Links the cells, judges each cluster, and takes out the cells that are not kept.
static hm_status judge_clusters(object_search *search, int link, cluster_judge *judge, hm_error *error) {
    hm_backend *backend = hm_context_backend(search->context);
    const hm_cell_list cells = {search->cells.items, search->cells.count};
    hm_linked_cells linked;
    HM_TRY(backend->operations->link_cells(backend, &search->maps->surfaces->grid, &cells, link, &linked, error));

    uint32_t *next = memset(search->next.items, 0, cells.count * sizeof *next);
    for (size_t cell = cells.count; cell-- > 0;) {
        if (linked.roots[cell] != cell) {
            next[cell] = next[linked.roots[cell]];
            next[linked.roots[cell]] = (uint32_t)cell;
        }
    }

    const hm_moments *moments = linked.clusters;
    for (uint32_t cell = 0; cell < cells.count; cell++) {
        if (linked.roots[cell] == cell && !(gather_cluster(search, cell) && judge(search, cell, moments++))) {
            return hm_fail_memory(error);
        }
    }

    search->cells.count = 0;
    for (size_t cell = 0; cell < cells.count; cell++) {
        if (search->memberships.items[cell].is_kept && cells.items[cell].members != 0) {
            search->memberships.items[search->cells.count] = search->memberships.items[cell];
            search->cells.items[search->cells.count++] = cells.items[cell];
        }
    }
    return HM_OK;
}

static hm_object gathered_object(const object_search *search, const hm_moments *moments, const hm_viewing *viewing) {
    hm_object object = {.cells = search->gathered.items,
                        .count = search->gathered.count,
                        .tally = hm_tally_cells(search->gathered.items, search->gathered.count, viewing)};
    for (int axis = 0; axis < 3; axis++) {
        object.bounds.min[axis] = (double)moments->min[axis] * search->trees.resolution;
        object.bounds.max[axis] = (double)(moments->max[axis] + 1) * search->trees.resolution;
    }
    return object;
}

// Takes a mesh fence out of a group, and with it the mixed pixels between the fence and what stands behind it.
static void remove_porous_cells(object_search *search, uint32_t root) {
    uint32_t index = root;
    do {
        hm_cell *cell = &search->cells.items[index];
        if (2 * hm_count_bits(cell->members & cell->pierced) > hm_count_bits(cell->members)) {
            cell->members = 0;
        }
        index = search->next.items[index];
    } while (index != 0);
}

static bool judge_group(object_search *search, uint32_t root, const hm_moments *moments) {
    // Most groups are a voxel or two. Even in a planar map, none is worth more than its proof.
    if ((double)(HM_LEVEL_SEEN * moments->voxels) < search->least_worth) {
        mark_cluster(search, root, (membership){.group = WEAK_GROUP});
        return true;
    }

    membership verdict = {.group = WEAK_GROUP, .viewing = viewing_of(search, moments)};
    const hm_object group = gathered_object(search, moments, &verdict.viewing);
    verdict.is_kept = group.tally.worth + group.tally.porous_worth >= search->least_worth;
    if (!verdict.is_kept) {
        mark_cluster(search, root, verdict);
        return true;
    }

    verdict.is_narrow = hm_is_as_narrow_as_a_person(&group.bounds);
    verdict.has_sheet = hm_has_porous_sheet(&group.tally);
    if (hm_is_intermittent(&group.tally)) {
        verdict.group = INTERMITTENT_GROUP;
    } else if ((double)group.tally.full >= dense_share * (double)group.tally.voxels) {
        verdict.group = DENSE_GROUP;
    } else {
        verdict.group = SPARSE_GROUP;
    }

    mark_cluster(search, root, verdict);
    return verdict.group != INTERMITTENT_GROUP || search->visitor->intermittent(search->visitor->user, &group);
}

static bool is_part_kept(const object_search *search, const membership *member, const hm_tally *tally) {
    if (hm_is_intermittent(tally)) {
        return false;
    }
    if (member->group == DENSE_GROUP) {
        return tally->worth >= least_part_worth;
    }
    if (member->group != INTERMITTENT_GROUP) {
        return true;
    }

    // What one station hit of a person, and the others could not see, looks solid.
    if (member->is_narrow && member->viewing.has_tripod_surfaces && !hm_is_hit_repeatedly(tally)) {
        return false;
    }

    // A lidar's mixed pixels are not dropped, so a solid has a halo of them that its own visit sees through.
    const bool may_have_halo = !member->viewing.has_tripod_surfaces && !search->maps->follows_version2;
    if (may_have_halo && hm_has_core(tally) && tally->worth >= search->least_worth) {
        return true;
    }

    // The far end of a fence has too few hits to be pierced, and looks like any thin thing.
    const bool is_like_the_sheet = member->has_sheet && tally->faces.voxels == 0;
    return hm_is_plainly_solid(tally) && tally->worth >= search->least_worth && !is_like_the_sheet;
}

static bool judge_part(object_search *search, uint32_t root, const hm_moments *moments) {
    membership verdict = search->memberships.items[root];
    const hm_tally tally = gathered_object(search, moments, &verdict.viewing).tally;
    verdict.is_kept = is_part_kept(search, &verdict, &tally);
    if (hm_has_porous_sheet(&tally) || hm_has_lasting_core(&tally)) {
        verdict.is_remnant = true;
        verdict.remnant_rule = hm_remnant_rule_for(&tally);
        verdict.is_kept = true;
        search->has_remnants = true;
        remove_porous_cells(search, root);
    }
    mark_cluster(search, root, verdict);

    // Mixed pixels trail from an object's edges, and must not join it to the next.
    uint32_t index = root;
    do {
        hm_cell *cell = &search->cells.items[index];
        cell->members &= cell->solid | cell->broad;
        index = search->next.items[index];
    } while (index != 0);
    return true;
}

// Some cells of a fence look solid by chance, and so do the mixed pixels just before a surface behind it.
static bool is_remnant_solid(const object_search *search, const hm_object *remnant, const hm_remnant_rule *rule) {
    if (remnant->tally.worth < search->least_worth || hm_is_intermittent(&remnant->tally)) {
        return false;
    }
    if (rule->excludes_narrow && hm_is_as_narrow_as_a_person(&remnant->bounds)) {
        return false;
    }

    if ((double)remnant->tally.repeated >= rule->repeated_share * (double)remnant->tally.voxels) {
        return true;
    }
    if (rule->shadow_suffices && hm_casts_shadow(search->maps, remnant)) {
        return true;
    }
    return remnant->tally.voxels >= rule->fewest_voxels && !hm_is_backed_by_surface(search->maps, remnant);
}

static bool judge_remnant(object_search *search, uint32_t root, const hm_moments *moments) {
    membership verdict = search->memberships.items[root];
    if (!verdict.is_remnant) {
        return true;
    }

    const hm_object remnant = gathered_object(search, moments, &verdict.viewing);
    verdict.is_kept = is_remnant_solid(search, &remnant, &verdict.remnant_rule);
    mark_cluster(search, root, verdict);
    return true;
}

static bool judge_object(object_search *search, uint32_t root, const hm_moments *moments) {
    const hm_viewing viewing = viewing_of(search, moments);
    const hm_object object = gathered_object(search, moments, &viewing);
    if (object.tally.worth < search->least_worth) {
        return true;
    }

    const bool is_from_one_station = viewing.has_tripod_surfaces && !hm_is_hit_repeatedly(&object.tally);
    if (!is_from_one_station || !hm_is_rest_of_erased_body(search->maps, &object)) {
        return search->visitor->lasting(search->visitor->user, &object);
    }

    // An intermittent group has been listed as a whole.
    if (search->memberships.items[root].group == INTERMITTENT_GROUP) {
        return true;
    }
    return search->visitor->intermittent(search->visitor->user, &object);
}

static hm_status judge_cells(object_search *search, const hm_cell_list *cells, hm_error *error) {
    if (!select_cells(search, cells)) {
        return hm_fail_memory(error);
    }

    const int link = hm_clamp((int)lround(link_distance / search->trees.resolution), HM_MIN_LINK, MOST_LINK_VOXELS);
    HM_TRY(judge_clusters(search, link, judge_group, error));
    HM_TRY(judge_clusters(search, HM_MIN_LINK, judge_part, error));
    if (search->has_remnants) {
        HM_TRY(judge_clusters(search, HM_MIN_LINK, judge_remnant, error));
    }
    return judge_clusters(search, link, judge_object, error);
}

hm_status hm_find_objects(hm_context *context, const hm_map_pair *maps, const hm_cell_list *cells,
                          const hm_rules *rules, double least_worth, const hm_object_visitor *visitor,
                          hm_error *error) {
    object_search search = {.context = context,
                            .maps = maps,
                            .rules = rules,
                            .least_worth = least_worth,
                            .visitor = visitor,
                            .trees = hm_tree_pair_of(maps->surfaces, maps->empties)};
    const hm_status status = judge_cells(&search, cells, error);

    hm_array_free(&search.cells);
    hm_array_free(&search.memberships);
    hm_array_free(&search.next);
    hm_array_free(&search.gathered);
    return status;
}
