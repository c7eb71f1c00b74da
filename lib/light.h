/* What an emulated fibre carries on one channel, as the launcher and the nodes both know it. */
#ifndef LIB_LIGHT_H
#define LIB_LIGHT_H

enum light {
    LIGHT_OFF,
    LIGHT_ON,
    /*
     * Off, with a defect indication, like SDH's AIS: a fault further back has put it out, and not
     * the end of a call. It does not say where.
     */
    LIGHT_FAILED,
};

#endif
