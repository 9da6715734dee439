// A voxel is worth the chance that the other map's rays would have hit it, had it been there. docs/methods.md has the
// reasons for each number.
#include "host/analysis/change/evidence.h"

typedef enum voxel_shape { BROAD, OPAQUE, TALL, PLATE, BAR, SHAPES } voxel_shape;

enum {
    WHOLE = 200,       // the worth of one voxel, so that sums are exact
    THIN_PER_RAY = 30, // for each scan that crossed a thin voxel
    MOST_RAYS = 4,     // that count for one voxel, since its neighbours' rays tell of the same miss
    SURE_RAYS = 3,     // that a shape needs if one scan's rays can slip past it along its whole length
    STEEP_RAYS = 2,
    POST_VOXELS = 4 // a post fills this many columns across when it straddles their faces
};

// An object is intermittent from these shares of its voxels, beyond those that were hit again and again. Nothing sees
// through a solid object's faces, but those that a scan met at a shallow angle are porous.
static const double seen_through_share = 0.1, porous_share = 0.5;
static const double plainly_solid_share = 0.05;
// No tripod scan passes the face of a solid, and a person is often seen through only between a rack's bars. So a small
// share of a face is enough, as long as it is more than a stray point or two.
static const double seen_through_face_share = 0.03;
enum { FEWEST_SEEN_THROUGH = 4, FEWEST_PIERCED = 10 };
// A solid's edges are pierced too. A porous sheet has this many voxels, which either lie away from solid ones or are
// this share of the faces that were not hit again and again.
static const double sheet_share = 0.25;
enum { FEWEST_SHEET_VOXELS = 100 };
// Two scans seldom hit the same voxel of a fence without either of them piercing it.
static const double repeated_share = 0.08;
// A core has this many voxels that were hit again and again, and they are this share of it. Two people who stand in one
// place for two tripod scans can leave one too, but a narrow one.
static const double core_share = 0.5;
enum { FEWEST_CORE_VOXELS = 20 };
// A remnant with this share of an object's unpierced voxels is the object itself.
static const double bulk_share = 0.25;

static int worth_of(voxel_shape shape, int proof, bool is_post, const hm_viewing *viewing) {
    if (viewing->is_planar) {
        return WHOLE * proof;
    }

    const bool is_sure = proof >= SURE_RAYS * viewing->units_per_scan;
    if (proof == 0 || (is_post && !is_sure)) {
        return 0;
    }

    const int thin = THIN_PER_RAY * hm_min(proof, MOST_RAYS * viewing->units_per_scan) / viewing->units_per_scan;
    if (shape == BROAD) {
        return WHOLE;
    }
    if (shape == OPAQUE) {
        return hm_min(2 * thin, WHOLE);
    }
    if (shape == TALL) {
        return thin;
    }
    if (shape == PLATE && viewing->is_steep && proof >= STEEP_RAYS * viewing->units_per_scan) {
        return WHOLE;
    }

    if (viewing->is_edge_on || !is_sure) {
        return 0;
    }
    return shape == PLATE ? thin : thin / 2;
}

// A thin voxel next to one that both maps have hit belongs to something that is still there, and has no shape.
static void sort_by_shape(const hm_cell *cell, uint64_t shapes[SHAPES]) {
    const uint64_t thin = cell->members & ~cell->broad & ~cell->rim;
    shapes[BROAD] = cell->members & cell->broad;
    shapes[OPAQUE] = thin & cell->tall & cell->opaque;
    shapes[TALL] = thin & cell->tall & ~cell->opaque;
    shapes[PLATE] = thin & ~cell->tall & cell->level;
    shapes[BAR] = thin & ~cell->tall & ~cell->level;
}

static uint64_t voxels_with_proof(const hm_cell *cell, int proof) {
    uint64_t voxels = UINT64_MAX;
    for (int bitplane = 0; bitplane < HM_PROOF_BITPLANES; bitplane++) {
        voxels &= ~(cell->proof[bitplane] ^ hm_spread_bit((uint32_t)proof, bitplane));
    }
    return voxels;
}

// Whether all of its upright voxels lie within the columns of one post.
static bool is_post(const hm_placed_cell *cells, size_t count) {
    const uint64_t first_columns[2] = {0x1111111111111111U, 0x000F000F000F000FU};
    for (int axis = 0; axis < 2; axis++) {
        int64_t low = INT64_MAX, high = INT64_MIN;
        for (const hm_placed_cell *placed = cells; placed < cells + count; placed++) {
            const uint64_t upright = placed->cell.members & (placed->cell.broad | placed->cell.tall);
            for (int column = 0; column < 4; column++) {
                const int64_t at = placed->corner[axis] + column;
                if (upright & first_columns[axis] << (column << 2 * axis)) {
                    low = at < low ? at : low;
                    high = at > high ? at : high;
                }
            }
        }

        if (low > high || high - low >= POST_VOXELS) {
            return false;
        }
    }
    return true;
}

static void count_faces(const hm_cell *cell, bool is_post, hm_tally *tally) {
    const uint64_t faces = cell->members & cell->broad;
    tally->faces.voxels += (uint64_t)hm_count_bits(faces);
    tally->faces.seen_through += (uint64_t)hm_count_bits(faces & ~cell->intact);
    tally->faces.repeated += (uint64_t)hm_count_bits(faces & cell->repeated);
    if (!is_post) {
        tally->faces.pierced += (uint64_t)hm_count_bits(faces & cell->pierced);
    }
}

hm_tally hm_tally_cells(const hm_placed_cell *cells, size_t count, const hm_viewing *viewing) {
    const bool as_post = is_post(cells, count);
    hm_tally tally = {0};
    uint64_t worth = 0, porous_worth = 0;

    for (size_t i = 0; i < count; i++) {
        const hm_cell *cell = &cells[i].cell;
        tally.voxels += (uint64_t)hm_count_bits(cell->members);
        tally.porous += (uint64_t)hm_count_bits(cell->members & ~cell->solid);
        tally.seen_through += (uint64_t)hm_count_bits(cell->members & ~cell->intact);
        tally.repeated += (uint64_t)hm_count_bits(cell->members & cell->repeated);
        if (viewing->has_tripod_surfaces) {
            count_faces(cell, as_post, &tally);
        }

        uint64_t shapes[SHAPES];
        sort_by_shape(cell, shapes);
        for (int shape = 0; shape < SHAPES; shape++) {
            for (int proof = 1; proof <= HM_LEVEL_SEEN && shapes[shape] != 0; proof++) {
                const uint64_t voxels = shapes[shape] & voxels_with_proof(cell, proof);
                const uint64_t each = (uint64_t)worth_of((voxel_shape)shape, proof, as_post, viewing);
                const uint64_t solid = (uint64_t)hm_count_bits(voxels & cell->solid);
                worth += each * solid;
                porous_worth += each * (uint64_t)hm_count_bits(voxels & ~cell->solid);
                tally.full += each >= WHOLE ? solid : 0;
                tally.partial += each > 0 && each < WHOLE ? solid : 0;
            }
        }
    }

    tally.worth = (double)worth / WHOLE;
    tally.porous_worth = (double)porous_worth / WHOLE;
    return tally;
}

static bool has_open_faces(const hm_tally *tally) {
    const double repeated = (double)tally->faces.repeated;
    const double seen_through = fmax(seen_through_face_share * (double)tally->voxels, FEWEST_SEEN_THROUGH);
    const double pierced = fmax(porous_share * (double)tally->faces.voxels, FEWEST_PIERCED);
    return (double)tally->faces.seen_through >= seen_through + repeated ||
           (double)tally->faces.pierced >= pierced + repeated;
}

bool hm_is_intermittent(const hm_tally *tally) {
    const double voxels = (double)tally->voxels, repeated = (double)tally->repeated;
    return (double)tally->seen_through >= seen_through_share * voxels + repeated ||
           (double)tally->porous >= porous_share * voxels + repeated || has_open_faces(tally);
}

// Rays that graze a fence's wires end anywhere between it and what stands behind it. They leave a cloud without faces,
// which its own scan pierces, and which the fence shields from the passes of other scans.
static bool has_mixed_pixels(const hm_tally *tally) {
    return tally->faces.voxels > 0 && tally->porous >= tally->seen_through + FEWEST_SHEET_VOXELS;
}

// Most of the rays that go through a fence have neighbours that end on it, so it is pierced far more often than passed.
bool hm_has_porous_sheet(const hm_tally *tally) {
    if (has_mixed_pixels(tally)) {
        return true;
    }
    if (tally->faces.pierced < FEWEST_SHEET_VOXELS || tally->faces.pierced <= 2 * tally->faces.seen_through) {
        return false;
    }

    const double single_hits = (double)(tally->faces.voxels - tally->faces.repeated);
    return tally->porous >= FEWEST_SHEET_VOXELS || (double)tally->faces.pierced >= sheet_share * single_hits;
}

bool hm_is_plainly_solid(const hm_tally *tally) {
    return (double)tally->seen_through <= plainly_solid_share * (double)tally->voxels;
}

bool hm_is_hit_repeatedly(const hm_tally *tally) {
    return (double)tally->repeated >= repeated_share * (double)tally->voxels;
}

bool hm_has_core(const hm_tally *tally) {
    return tally->repeated >= FEWEST_CORE_VOXELS;
}

bool hm_has_lasting_core(const hm_tally *tally) {
    return hm_has_core(tally) && hm_is_intermittent(tally);
}

hm_remnant_rule hm_remnant_rule_for(const hm_tally *tally) {
    hm_remnant_rule rule = {.repeated_share = repeated_share, .fewest_voxels = UINT64_MAX};
    if (!hm_has_porous_sheet(tally)) {
        rule.repeated_share = core_share;
        rule.excludes_narrow = tally->faces.voxels > 0;
        return rule;
    }

    if (!hm_is_intermittent(tally)) {
        rule.fewest_voxels = 1 + (uint64_t)(bulk_share * (double)(tally->voxels - tally->faces.pierced));
        return rule;
    }

    // What was seen through in places, but is not mostly porous, is a person and no fence.
    const bool is_fence = (double)tally->faces.pierced >= porous_share * (double)tally->faces.voxels;
    if (is_fence || has_mixed_pixels(tally)) {
        rule.fewest_voxels = FEWEST_SHEET_VOXELS;
        rule.shadow_suffices = true;
    }
    return rule;
}
