package records

// What spreadsheets call the fields that several kinds have, for Field.Headers.
const (
	PlateHeaders = "licence plate, plate, patente, placa, matricula, ppu, placa patente, placas, dominio, plate number, plate no, " +
		"license plate number, licence plate number, number plate, registration, registration number, reg no, " +
		"numero de patente, nro patente, n° patente, nº patente, numero de placa"
	MaxWeightHeaders = "max weight kg, maximum weight, maximum weight kg, peso maximo, peso maximo kg, peso max, peso max kg, " +
		"carga maxima, carga maxima kg, capacidad de carga, capacidad kg, capacity kg, payload, payload kg, weight, weight kg, peso, peso kg"
	TaxIDHeaders  = "tax id, tax number, vat number, ruc, nit, cuit, rfc, nif, identificacion fiscal"
	ExpiryHeaders = "licence expires, license expiry, licence expiry, license expiry date, licence expiry date, license expiration, " +
		"license expiration date, vencimiento licencia, vencimiento de licencia, vencimiento de la licencia, fecha vencimiento licencia, " +
		"fecha de vencimiento licencia, fecha de vencimiento de licencia, licencia vence, expires, expiry, expiry date, expiration, expiration date, " +
		"valid until, vencimiento, fecha de vencimiento, fecha vencimiento, vence, caducidad, fecha de caducidad, vigencia"
)
