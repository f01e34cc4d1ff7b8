"""Writes DATEX II documents, in version 2 or 3."""

from xml.sax.saxutils import escape, quoteattr

_XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def publication(kind, body, version=2):
    if version == 2:
        return (
            f'<?xml version="1.0"?><d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" {_XSI}>'
            f'<payloadPublication xsi:type="{kind}Publication">{body}</payloadPublication></d2LogicalModel>'
        )
    return (
        f'<d2:payload xmlns:d2="http://datex2.eu/schema/3/d2Payload" xmlns:x="http://datex2.eu/schema/3/x" '
        f'xmlns="http://datex2.eu/schema/3/x" {_XSI} xsi:type="x:{kind}Publication">{body}</d2:payload>'
    )


def speed(kmh, vehicles=None, more=""):
    used = "" if vehicles is None else f' numberOfInputValuesUsed="{vehicles}"'
    return (
        f'<basicData xsi:type="TrafficSpeed"><averageVehicleSpeed{used}>{more}<speed>{kmh}</speed>'
        "</averageVehicleSpeed></basicData>"
    )


def flow(per_hour):
    rate = f"<vehicleFlowRate>{per_hour}</vehicleFlowRate>"
    return f'<basicData xsi:type="TrafficFlow"><vehicleFlow>{rate}</vehicleFlow></basicData>'


def site(site_id, time, values, version=2):
    tag, time = (
        ("measuredValue", time) if version == 2 else ("physicalQuantity", f"<timeValue>{time}</timeValue>")
    )
    indexed = "".join(f'<{tag} index="{n}"><{tag}>{value}</{tag}></{tag}>' for n, value in enumerate(values))
    return (
        f"<siteMeasurements><measurementSiteReference id={quoteattr(site_id)}/>{indexed}"
        f"<measurementTimeDefault>{time}</measurementTimeDefault></siteMeasurements>"
    )


def point(longitude, latitude, bearing=None):
    heading = "" if bearing is None else f"<bearing>{bearing}</bearing>"
    place = f"<latitude>{latitude}</latitude><longitude>{longitude}</longitude>"
    return f"<pointByCoordinates>{heading}<pointCoordinates>{place}</pointCoordinates></pointByCoordinates>"


def record(kind, time, place, comment="", more="", version=None):
    numbered = f' version="{version}"' if version else ""
    return (
        f'<situationRecord id="r"{numbered} xsi:type="{kind}">'
        "<situationRecordCreationTime>2030-01-01T00:00:00Z</situationRecordCreationTime>"
        f"<validity><validityTimeSpecification><overallStartTime>{time}</overallStartTime>"
        "</validityTimeSpecification></validity><generalPublicComment><comment><values>"
        f"<value>{escape(comment)}</value></values></comment></generalPublicComment>"
        f"<groupOfLocations>{place}</groupOfLocations>{more}</situationRecord>"
    )


def situation(situation_id, *records, status="real"):
    header = f"<headerInformation><informationStatus>{status}</informationStatus></headerInformation>"
    return f'<situation id="{situation_id}">{header}{"".join(records)}</situation>'
