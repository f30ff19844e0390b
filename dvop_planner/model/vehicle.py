from dvop_lib.model.vehicle import VEHICLE_ENVELOPE, Vehicle

__all__ = ["VEHICLE_ENVELOPE", "Vehicle"]
