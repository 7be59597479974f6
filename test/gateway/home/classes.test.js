import test from "ava";
import { classesOf } from "#dist/gateway/home/classes.js";

test("only classes that Home Assistant takes with the unit are passed on", (t) => {
  const cases = [
    [{ unit: "°C" }, "temperature measurement"],
    [{ unit: "%" }, " measurement"],
    [{ name: "Humidity", unit: "%" }, "humidity measurement"],
    [{ deviceClass: "water", unit: "L", stateClass: "measurement" }, "water total_increasing"],
    [{ unit: "kWh", stateClass: "measurement" }, " measurement"],
    [{ stateClass: "total_increasing" }, " total_increasing"],
    [{ deviceClass: "pm25", unit: "\u03bcg/m³" }, "pm25 measurement"],
    [{ deviceClass: "ph" }, "ph measurement"],
    [{ deviceClass: "voltage" }, " measurement"],
    [{ deviceClass: "constructor", stateClass: "sum" }, " measurement"],
    [{ kind: "setpoint", unit: "°C" }, "temperature "],
    [{ kind: "binarySensor", deviceClass: "garage_door" }, "garage_door "],
    [{ kind: "switch", deviceClass: "door" }, " "],
  ];
  for (const [entity, expected] of cases) {
    const { device_class = "", state_class = "" } = classesOf({ name: "x", kind: "sensor", ...entity });
    t.is(`${device_class} ${state_class}`, expected, JSON.stringify(entity));
  }
});
