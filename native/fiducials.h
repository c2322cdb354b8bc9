// P, QRS and T boundaries of a median beat.
#ifndef MC_FIDUCIALS_H
#define MC_FIDUCIALS_H

#include "mapcart.h"

#define MC_FIDUCIALS_SCRATCH_WORDS 12288

// Fills beat->fiducials from the usable leads.
void mc_fiducials_find(mc_beat_t *beat, int32_t *scratch);

#endif
