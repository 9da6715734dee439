// What the changed voxels of one object are worth, and whether the object is always there.
#ifndef HM_HOST_ANALYSIS_CHANGE_EVIDENCE_H
#define HM_HOST_ANALYSIS_CHANGE_EVIDENCE_H

#include "host/analysis/change/differences.h"
#include "kernels/change.h"

// A changed cell, and its lowest voxel on the lattice.
typedef struct hm_placed_cell {
    hm_cell cell;
    int64_t corner[3];
} hm_placed_cell;

// How the rays that prove an object's place empty have met it.
typedef struct hm_viewing {
    bool is_planar;           // either map is from 2D lidars, so each voxel stands for an upright column
    bool has_tripod_surfaces; // the object's own map is from tripods alone
    int units_per_scan;       // of proof, from the sparsest pass: 2 for a tripod
    bool is_edge_on;          // it is at the sensor's own height, where rays slip past level plates and bars
    bool is_steep;            // the nearest sensor looked down or up at it, and cannot have missed a level plate
} hm_viewing;

typedef struct hm_tally {
    uint64_t voxels, repeated;
    uint64_t porous;        // the voxels that are not solid
    uint64_t seen_through;  // those that are not intact
    uint64_t full, partial; // the solid voxels that are worth one, and those that are worth less but not nothing
    double worth;           // of the solid voxels
    double porous_worth;    // what the others would be worth

    // The voxels of its upright faces, which tell most surely whether rays went through. They are counted only for
    // tripod scans, since a lidar's grazing rays lower solid faces too.
    struct {
        uint64_t voxels, repeated;
        uint64_t pierced; // 0 for a post, where every voxel is at an edge
        uint64_t seen_through;
    } faces;
} hm_tally;

// The cells are those of one object, and their order makes no difference.
hm_tally hm_tally_cells(const hm_placed_cell *cells, size_t count, const hm_viewing *viewing);

// Whether the object's own map has seen through so much of it that it is only sometimes there.
bool hm_is_intermittent(const hm_tally *tally);
// Whether a large part of it is porous, as where something solid stands against a mesh fence.
bool hm_has_porous_sheet(const hm_tally *tally);

// Whether more of its voxels were hit again and again than chance explains.
bool hm_has_core(const hm_tally *tally);
// Whether it is intermittent as a whole, but has a part that was hit again and again, as where people walk past a
// pallet.
bool hm_has_lasting_core(const hm_tally *tally);

// When a piece that is left after an object's porous cells are taken out is a solid of its own. Any one reason will do.
typedef struct hm_remnant_rule {
    double repeated_share; // of its voxels, that more than one scan hit
    uint64_t fewest_voxels;
    bool shadow_suffices;
    bool excludes_narrow; // overrules all three for a piece that is no wider than a person
} hm_remnant_rule;

// The rule for the pieces of an object that has a porous sheet or a lasting core.
hm_remnant_rule hm_remnant_rule_for(const hm_tally *tally);

// Whether it has seen through next to none of it.
bool hm_is_plainly_solid(const hm_tally *tally);
// Whether a good part of it was hit by more than one scan.
bool hm_is_hit_repeatedly(const hm_tally *tally);

#endif
